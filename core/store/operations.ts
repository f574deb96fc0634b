// What the store's groups of operations, such as `Messages` and `Queues`, have in common.
import type { GroupCommit, Plan } from "./commit/group_commit.ts";
import type { Work } from "./sql.ts";

export abstract class Operations {
  protected readonly commits: GroupCommit;

  constructor(commits: GroupCommit) {
    this.commits = commits;
  }

  /** Commits work after which a queue may have something for a worker, and tells those who wait for that. */
  protected writeAndWake(work: () => Work<unknown>, plan?: Plan): Promise<void> {
    return this.commits.write(function* (transaction) {
      yield* work();
      transaction.topics.add("queues");
    }, plan);
  }
}
