// The reader of PEM files, for the command line.
export { readCredentials } from "../tls/files.ts";
