// What the review says of each user and object. The daemon has decided every cell; this only unpacks its answers.

/**
 * @typedef {object} Review The JSON form of `ops::review::Review`. Numbers index its lists.
 * @property {string} made
 * @property {string} reviewer
 * @property {string[]} activities
 * @property {string[]} holders
 * @property {{name: string, holders: number[]}[]} users
 * @property {Item[]} objects Depth first, so a folder comes just before its contents.
 * @property {Entry[]} entries
 * @property {Verdict[]} verdicts The first is that of a user to whom no entry applies.
 * @property {number[][]} audiences
 * @property {Finding[]} findings
 *
 * @typedef {object} Item
 * @property {number | null} parent
 * @property {string} name
 * @property {"folder" | "document" | "link"} kind
 * @property {"inherited" | "own" | "withheld"} acl
 * @property {boolean} limited It keeps the protection of another document.
 * @property {number[]} entries
 * @property {[verdict: number, audience: number][]} changes From the parent if `acl` is inherited, else from nothing.
 *
 * @typedef {{object: number | null, above: string | null, holder: number, grant: string}} Entry
 * @typedef {"grants" | "stops" | "overwritten" | "cut-off"} Effect
 * @typedef {{rights: number[], brief: number[], steps: [entry: number, effect: Effect][]}} Verdict
 * @typedef {{kind: string, object: number, detail: string}} Finding
 */

/** Rows whose verdicts are kept unpacked: a few screens, whatever the size of the tree. */
const UNPACKED_ROWS = 500;

class Access {
  /** @param {Review} review */
  constructor(review) {
    this.review = review;
    /** @type {Map<number, Uint32Array>} */
    this.unpacked = new Map();
    /** @type {string[]} */
    this.paths = [];
    /** @type {number[]} */
    this.depths = [];
    for (const { parent, name } of review.objects) {
      this.paths.push(parent === null ? name : `${this.paths[parent] === "/" ? "" : this.paths[parent]}/${name}`);
      this.depths.push(parent === null ? 0 : this.depths[parent] + 1);
    }
  }

  /**
   * Each user's verdict on an object.
   * @param {number} object
   * @returns {Uint32Array}
   */
  row(object) {
    const { objects, users, audiences } = this.review;
    const chain = [];
    let above = this.unpacked.get(object);
    for (let at = object; !above; ) {
      chain.push(at);
      const { parent, acl } = objects[at];
      if (parent === null || acl !== "inherited") {
        above = new Uint32Array(users.length);
      } else {
        above = this.unpacked.get(parent);
        at = parent;
      }
    }
    if (this.unpacked.size > UNPACKED_ROWS) this.unpacked.clear();
    for (const at of chain.reverse()) {
      if (objects[at].changes.length > 0) above = above.slice();
      for (const [verdict, audience] of objects[at].changes) {
        for (const user of audiences[audience]) above[user] = verdict;
      }
      this.unpacked.set(at, above);
    }
    return above;
  }

  /**
   * @param {number} object
   * @param {number} user
   */
  verdict(object, user) {
    return this.review.verdicts[this.row(object)[user]];
  }

  /**
   * The number of users who can see an object.
   * @param {number} object
   */
  reach(object) {
    return this.row(object).reduce((sum, verdict) => sum + Math.sign(this.review.verdicts[verdict].rights.length), 0);
  }

  /**
   * The object and the folders above it, nearest first.
   * @param {number} object
   */
  lineage(object) {
    const line = [];
    for (let /** @type {number | null} */ at = object; at !== null; at = this.review.objects[at].parent) line.push(at);
    return line;
  }
}
