// Which node works a folder listener, and how far it has got in a file; and which files `listen --out` still owes.
import { Operations } from "./operations.ts";
import { locking } from "./commit/group_commit.ts";
import { folderLock } from "./commit/locks.ts";
import { respectedBy } from "./nodes.ts";
import { indexable, sql, type Work } from "./sql.ts";

/** How far a listener has got in a file. */
export interface FolderProgress {
  file: string;
  /** Tells it from another file of the same name. */
  fingerprint: string;
  /** How many of its messages, from the first, are stored. */
  stored: number;
  refused: number;
}

const holderOf = sql<{ holder: string }>(
  `SELECT holder FROM folders WHERE listener = $1 AND (holder = $2 OR holder IN ${respectedBy("$2")}) LIMIT 1`,
);
const setHolder = sql(
  `INSERT INTO folders (listener, holder) VALUES ($1, $2) ON CONFLICT (listener) DO UPDATE SET holder = excluded.holder`,
);
const letGo = sql(`DELETE FROM folders WHERE listener = $1 AND holder = $2`);
const progressOf = sql<FolderProgress>(
  `SELECT file, fingerprint, stored, refused FROM folder_progress WHERE listener = $1 LIMIT 1`,
);
const SAME_FILE = `file = $1 AND fingerprint = $2`;
const isBegun = sql<{ one: number }>(`SELECT 1 AS one FROM folder_progress WHERE ${SAME_FILE} LIMIT 1`);
const takeOver = sql<FolderProgress>(
  `UPDATE folder_progress SET listener = $3 WHERE ${SAME_FILE} RETURNING file, fingerprint, stored, refused`,
);
const forget = sql(
  `DELETE FROM folder_progress WHERE listener = $1 AND $2 IN (SELECT holder FROM folders WHERE listener = $1)`,
);
const firstOwed = sql<{ id: number }>(
  `SELECT message_id AS id FROM owed_files WHERE folder = $1 ORDER BY message_id LIMIT 1`,
);
const settle = sql(`DELETE FROM owed_files WHERE folder = $1 AND message_id = $2`);

function* claim(listener: string, node: string): Work<boolean> {
  const [{ holder = node } = {}] = yield* holderOf(listener, node);
  if (holder === node) yield* setHolder(listener, node);
  return holder === node;
}

/** The folders of listeners. A node holds one for as long as it is alive, and works one file of it at a time. */
export class Folders extends Operations {
  /** Takes the folder unless another node has it, and says whether this one now does. */
  async claim(listener: string, node: string): Promise<boolean> {
    const key = indexable(listener);
    const [held] = await this.commits.read(holderOf(key, node));
    return held
      ? held.holder === node
      : await this.commits.write(() => claim(key, node), locking(folderLock(listener)));
  }

  async release(listener: string, node: string): Promise<void> {
    await this.commits.write(() => letGo(indexable(listener), node), locking(folderLock(listener)));
  }

  /** That of the file which is begun, and not yet moved. */
  async progress(listener: string): Promise<FolderProgress | undefined> {
    return (await this.commits.read(progressOf(indexable(listener))))[0];
  }

  /** If this very file was begun under another listener's name, makes that progress this listener's, and gives it. */
  async takeOver(listener: string, { file, fingerprint }: FolderProgress): Promise<FolderProgress | undefined> {
    if ((await this.commits.read(isBegun(file, fingerprint))).length === 0) return undefined;
    const work = (): Work<FolderProgress[]> => takeOver(file, fingerprint, indexable(listener));
    return (await this.commits.write(work, locking(folderLock(listener))))[0];
  }

  /** The id of the oldest message whose file is still to be written to the folder. */
  async firstOwedFile(folder: string): Promise<number | undefined> {
    return (await this.commits.read(firstOwed(indexable(folder))))[0]?.id;
  }

  async settleFile(folder: string, id: number): Promise<void> {
    await this.commits.write(() => settle(indexable(folder), id), locking(folderLock(folder)));
  }

  /** Says that the file has been moved, or is no longer there. */
  async finishFile(listener: string, node: string): Promise<void> {
    await this.commits.write(() => forget(indexable(listener), node), locking(folderLock(listener)));
  }
}
