//! The review as one page: the template, with its style, its script and the data put in.

use std::io::{self, Write};

use crate::ops::review::Review;

const TEMPLATE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/page.css");
const SCRIPTS: [&str; 7] = [
    include_str!("page/elements.js"),
    include_str!("page/access.js"),
    include_str!("page/filter.js"),
    include_str!("page/matrix.js"),
    include_str!("page/reason.js"),
    include_str!("page/findings.js"),
    include_str!("page/start.js"),
];

pub fn write(review: &Review, out: &mut dyn Write) -> io::Result<()> {
    // Only a `<` can end a script element or change how it is parsed.
    let data = serde_json::to_string(review)?.replace('<', r"\u003c");
    // The data comes last, so that no name is taken for a placeholder.
    let page =
        TEMPLATE.replace("{{style}}", STYLE).replace("{{script}}", &SCRIPTS.join("\n")).replace("{{data}}", &data);
    out.write_all(page.as_bytes())
}
