// The panel that says why a cell holds what it does.

/** @type {Record<Effect, string>} */
const EFFECTS = {
  grants: "",
  stops: "Stops the search: entries of a lower priority or farther away do not count.",
  overwritten: "Does not count: this holder has a nearer or a timed entry.",
  "cut-off": "Does not count: a NoAuth comes first.",
};

/**
 * @param {Access} access
 * @param {Choice} choice
 * @param {(choice: Choice) => void} jump
 * @returns {HTMLElement[]}
 */
function reason(access, { object, user }, jump) {
  const { activities, entries, findings, holders, objects, reviewer, users } = access.review;
  const { acl, kind, limited } = objects[object];

  /** @type {(entry: number, effect: Effect | "") => HTMLElement} */
  const step = (entry, effect) => {
    const { object: place, above, holder, grant } = entries[entry];
    const where = element("span", "faint");
    if (place === object) where.append(`on this ${kind}`);
    else if (place === null) where.append(`on ${above ?? `a folder above that ${reviewer} may not see`}`);
    else where.append("on ", button("jump", access.paths[place], () => jump({ object: place, user })));
    const item = element("li", `step ${effect}`, element("b", "", holders[holder]), ` ${grant} `, where);
    if (effect && EFFECTS[effect]) item.append(element("p", "faint", EFFECTS[effect]));
    return item;
  };

  const path = access.paths[object];
  const parts = [element("h2", "", user === null ? path : `${users[user].name} on ${path}`)];
  if (acl === "withheld") {
    return [...parts, element("p", "faint", `Not reviewed: ${reviewer} does not have Admin on this ${kind}.`)];
  }
  const ownAcl = kind === "link" ? "The link's own ACL replaces its origin's." : "Inheritance is off here.";
  const remarks = acl === "own" ? [element("p", "faint", ownAcl)] : [];
  if (limited) remarks.push(element("p", "faint", "It keeps another document's protection, which can leave a user less."));

  if (user === null) {
    const found = findings.filter((finding) => finding.object === object);
    return [
      ...parts,
      element("p", "", `${figure(access.reach(object))} of ${figure(users.length)} users can see this ${kind}.`),
      ...remarks,
      element("h3", "", "Entries set here"),
      objects[object].entries.length > 0
        ? element("ul", "", ...objects[object].entries.map((entry) => step(entry, "")))
        : element("p", "", "None. Select a cell to see where a user's rights come from."),
      ...FINDING_KINDS.flatMap(([concern, title]) => {
        const details = found.filter((one) => one.kind === concern).map(({ detail }) => element("p", "", detail));
        return details.length > 0 ? [element("h3", "", title), ...details] : [];
      }),
    ];
  }

  const { rights, steps } = access.verdict(object, user);
  const tags = rights.map((activity) => element("span", "tag", activities[activity]));
  return [
    ...parts,
    element("p", "rights", ...(tags.length > 0 ? tags : ["No access: it is not shown to this user."])),
    element("h3", "", "Why"),
    steps.length > 0
      ? element("ol", "", ...steps.map(([entry, effect]) => step(entry, effect)))
      : element("p", "", "No entry applies to this user."),
    ...remarks,
    element("h3", "", "Member of"),
    element("p", "", users[user].holders.map((h) => holders[h]).filter((h) => !h.startsWith("user:")).join(", ")),
  ];
}
