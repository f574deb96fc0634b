// Names the files that are written for messages, so that nothing in a message can choose another folder.

const ID_CHARS = 40;

/** As in `folder/000001-CONTROLID.pdf`. */
export function numberedName(folder: string, number: number, controlId: string, extension: string): string {
  const id = controlId.slice(0, ID_CHARS).replace(/[^\w.-]/g, "_");
  return `${folder.replace(/\/$/, "")}/${String(number).padStart(6, "0")}${id && `-${id}`}.${extension}`;
}
