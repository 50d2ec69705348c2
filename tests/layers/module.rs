//! What one module defines and names, read from its tokens. Items under `#[cfg(test)]` are left out.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};

/// The segments of a path. That of a module starts below `crate`.
pub type Path = Vec<String>;

#[derive(Default)]
pub struct Module {
    /// Each with its tokens, unless it has a file of its own.
    pub children: BTreeMap<String, Option<TokenStream>>,
    pub items: BTreeSet<String>,
    pub macros: BTreeSet<String>,
    pub imports: Vec<Import>,
    /// The paths in its code, outside `use` lines.
    pub mentions: BTreeSet<Path>,
    pub macro_calls: BTreeSet<String>,
    /// The types of its inherent `impl` blocks. One in a macro is here once, however often that is called.
    pub extended: Vec<Path>,
}

pub struct Import {
    /// `*` for a glob.
    pub name: String,
    pub path: Path,
    pub is_public: bool,
}

/// Words, punctuation and groups, with `::` and `->` as one token each.
enum Token {
    Text(String),
    Group(Delimiter, TokenStream),
}

impl Token {
    fn is(&self, text: &str) -> bool {
        matches!(self, Token::Text(own) if own == text)
    }

    fn word(&self) -> Option<&String> {
        match self {
            Token::Text(text) if text.starts_with(|c: char| c.is_alphabetic() || c == '_') => Some(text),
            _ => None,
        }
    }

    fn inside(&self, delimiter: Delimiter) -> Option<&TokenStream> {
        match self {
            Token::Group(own, tokens) if *own == delimiter => Some(tokens),
            _ => None,
        }
    }

    fn ends_item(&self) -> bool {
        self.is(";") || self.inside(Delimiter::Brace).is_some()
    }
}

fn tokens_of(stream: &TokenStream) -> Vec<Token> {
    let (mut tokens, mut joint) = (Vec::new(), None);
    for tree in stream.clone() {
        let text = match &tree {
            TokenTree::Group(_) => String::new(),
            other => other.to_string(),
        };
        match (&tree, joint.take(), tokens.last_mut()) {
            (TokenTree::Group(group), ..) => tokens.push(Token::Group(group.delimiter(), group.stream())),
            (_, Some(first), Some(Token::Text(last))) if matches!((first, &*text), (':', ":") | ('-', ">")) => {
                last.push_str(&text);
            }
            (TokenTree::Punct(punct), ..) => {
                joint = (punct.spacing() == Spacing::Joint).then(|| punct.as_char());
                tokens.push(Token::Text(text));
            }
            _ => tokens.push(Token::Text(text)),
        }
    }
    tokens
}

/// The path that the tokens begin with.
fn path_at(tokens: &[Token]) -> Path {
    let mut path = Vec::new();
    for pair in tokens.chunks(2) {
        let Some(word) = pair[0].word() else { break };
        path.push(word.clone());
        if !pair.last().is_some_and(|last| last.is("::")) {
            break;
        }
    }
    path
}

/// The type of an `impl` block that is for no trait, from the tokens after the keyword.
fn inherent_type(tokens: &[Token]) -> Option<Path> {
    let header = &tokens[..tokens.iter().position(|token| token.ends_item() || token.is("where"))?];
    let mut nesting = 0;
    let outside_generics = header.iter().position(|token| {
        nesting += i32::from(token.is("<")) - i32::from(token.is(">"));
        nesting == 0 && token.word().is_some() && !token.is("dyn")
    })?;
    let is_for_trait = header.windows(2).any(|pair| pair[0].is("for") && !pair[1].is("<"));
    (!is_for_trait).then(|| path_at(&header[outside_generics..]))
}

impl Module {
    pub fn read(stream: &TokenStream) -> Module {
        let mut module = Module::default();
        module.scan(stream, true);
        module
    }

    fn scan(&mut self, stream: &TokenStream, is_top: bool) {
        let tokens = tokens_of(stream);
        let (mut at, mut is_public) = (0, false);
        while let Some(token) = tokens.get(at) {
            let (before, rest) = (at.checked_sub(1).map(|before| &tokens[before]), &tokens[at + 1..]);
            let next = |n: usize| rest.get(n);
            let until = |end: &dyn Fn(&Token) -> bool| rest.iter().position(end).unwrap_or(rest.len());
            let starts_item =
                before.is_none_or(|before| before.ends_item() || before.inside(Delimiter::Bracket).is_some());
            at += 1;
            match token {
                Token::Group(Delimiter::Bracket, inside) if inside.to_string().replace(' ', "") == "cfg(test)" => {
                    at += until(&|token| token.ends_item() || (!is_top && token.is(","))) + 1;
                }
                // `pub(in crate::sources)` uses nothing.
                Token::Group(..) if before.is_some_and(|before| before.is("pub")) => continue,
                Token::Group(_, inside) => self.scan(inside, false),
                _ if token.is("pub") => {
                    is_public = true;
                    continue;
                }
                _ if token.is("use") && next(0).is_some_and(|next| !next.is("<")) => {
                    let end = until(&|token| token.is(";"));
                    self.import(&rest[..end], &[], is_public);
                    at += end;
                }
                _ if token.is("mod") => {
                    let body = next(1).and_then(|body| body.inside(Delimiter::Brace));
                    self.children.extend(rest[0].word().map(|name| (name.clone(), body.cloned())));
                    at += 2;
                }
                _ if token.is("macro_rules") => self.macros.extend(next(1).and_then(Token::word).cloned()),
                _ if token.is("impl") && starts_item => self.extended.extend(inherent_type(rest)),
                _ if ["fn", "struct", "enum", "trait", "type", "const", "static"].iter().any(|word| token.is(word)) => {
                    if let Some(name) = next(0).filter(|next| !next.is("fn")).and_then(Token::word) {
                        self.items.extend(is_top.then(|| name.clone()));
                        at += 1;
                    }
                }
                Token::Text(word) if token.word().is_some() => {
                    let is_member = before.is_some_and(|before| before.is("::") || before.is("."));
                    let is_label = next(0).is_some_and(|next| next.is(":"));
                    // What follows `..` is no member, and shows that by the `::` after it.
                    let is_after_dots = before.is_some_and(|b| b.is(".")) && next(0).is_some_and(|n| n.is("::"));
                    if (!is_member || is_after_dots) && !is_label {
                        self.mentions.insert(path_at(&tokens[at - 1..]));
                        self.macro_calls.extend(next(0).is_some_and(|next| next.is("!")).then(|| word.clone()));
                    }
                }
                Token::Text(_) => {}
            }
            is_public = false;
        }
    }

    fn import(&mut self, tree: &[Token], prefix: &[String], is_public: bool) {
        let mut path = [prefix, &path_at(tree)].concat();
        if path.len() > 1 {
            path.pop_if(|last| last == "self");
        }
        let name = match tree {
            [] => return,
            [.., Token::Group(_, branches)] => {
                let branches = tokens_of(branches);
                return branches.split(|token| token.is(",")).for_each(|tree| self.import(tree, &path, is_public));
            }
            [.., last] if last.is("self") => path.last().cloned().unwrap_or_default(),
            [.., Token::Text(last)] => last.clone(),
        };
        self.imports.push(Import { name, path, is_public });
    }
}
