//! The crate's own source, as far as it takes to say which module uses which.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// A path from the crate's root, such as `render`, `binned`, `lists`.
pub type Module = Vec<String>;

#[derive(Default)]
pub struct SourceFile {
    /// Words, `::` and single signs, with no comments or literals.
    tokens: Vec<String>,
    pub strings: Vec<String>,
}

pub struct SourceTree {
    pub files: BTreeMap<Module, SourceFile>,
}

impl SourceFile {
    fn new(mut text: &str) -> Self {
        let mut file = Self::default();
        let is_in_word = |letter: char| letter.is_alphanumeric() || letter == '_';
        while let Some(first) = text.chars().next() {
            let past =
                |start: usize, end: &str| start + text[start..].find(end).unwrap() + end.len();
            let hashes = text[first.len_utf8()..]
                .bytes()
                .take_while(|&byte| byte == b'#')
                .count();
            let length = match first {
                '/' if text.starts_with("//") => past(0, "\n"),
                'r' if text[1 + hashes..].starts_with('"') => {
                    past(2 + hashes, &format!("\"{}", "#".repeat(hashes)))
                }
                '"' => {
                    let mut end = 1;
                    while text.as_bytes()[end] != b'"' {
                        end += if text.as_bytes()[end] == b'\\' { 2 } else { 1 };
                    }
                    file.strings.push(text[1..end].to_owned());
                    end + 1
                }
                '\'' if text[1..].starts_with('\\') => past(3, "'"),
                '\'' if text.chars().nth(2) == Some('\'') => {
                    past(1 + text[1..].chars().next().unwrap().len_utf8(), "'")
                }
                _ if first.is_whitespace() => first.len_utf8(),
                _ => {
                    let sign = if text.starts_with("::") {
                        2
                    } else {
                        first.len_utf8()
                    };
                    let length = if is_in_word(first) {
                        text.find(|letter| !is_in_word(letter)).unwrap()
                    } else {
                        sign
                    };
                    file.tokens.push(text[..length].to_owned());
                    length
                }
            };
            text = &text[length..];
        }
        file
    }

    /// Every path that the file spells out, with the braces of `use` multiplied out. Each comes
    /// with whether it stands in a module of tests at the file's end.
    fn paths(&self) -> Vec<(Vec<String>, bool)> {
        let inline_tests = self
            .tokens
            .windows(3)
            .position(|tokens| tokens == ["mod", "tests", "{"]);
        let mut all = Vec::new();
        let mut rest = &self.tokens[..];
        while rest.len() > 1 {
            let is_in_tests =
                inline_tests.is_some_and(|start| self.tokens.len() - rest.len() > start);
            if rest[1] == "::" && rest[0].starts_with(char::is_alphabetic) {
                all.extend(
                    take_paths(&mut rest, Vec::new())
                        .into_iter()
                        .map(|path| (path, is_in_tests)),
                );
            } else {
                rest = &rest[1..];
            }
        }
        all
    }
}

fn take_paths(tokens: &mut &[String], mut path: Vec<String>) -> Vec<Vec<String>> {
    let first = tokens.split_off_first().unwrap();
    if first == "{" {
        let mut paths = Vec::new();
        while tokens[0] != "}" {
            paths.extend(take_paths(tokens, path.clone()));
            // This passes over an `as` with its new name, and the comma.
            let end = tokens
                .iter()
                .position(|token| token == "," || token == "}")
                .unwrap();
            *tokens = &tokens[end + usize::from(tokens[end] == ",")..];
        }
        *tokens = &tokens[1..];
        return paths;
    }
    path.push(first.clone());
    if tokens[0] != "::" {
        return vec![path];
    }
    *tokens = &tokens[1..];
    take_paths(tokens, path)
}

impl SourceTree {
    pub fn read() -> Self {
        let mut files = BTreeMap::new();
        let mut folders = vec![(
            Path::new(env!("CARGO_MANIFEST_DIR")).join("src"),
            Module::new(),
        )];
        while let Some((folder, module)) = folders.pop() {
            for path in folder
                .read_dir()
                .unwrap()
                .map(|entry| entry.unwrap().path())
            {
                let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
                let own = if name == "mod" || name == "lib" {
                    module.clone()
                } else {
                    [&module[..], &[name]].concat()
                };
                if path.is_dir() {
                    folders.push((path, own));
                } else if path.extension().is_some_and(|extension| extension == "rs")
                    && own != ["main"]
                {
                    files.insert(
                        own,
                        SourceFile::new(&std::fs::read_to_string(path).unwrap()),
                    );
                }
            }
        }
        Self { files }
    }

    /// The file that a path in the module `from` leads to, or `None` if it leads out of the crate.
    fn resolve(&self, from: &[String], path: &[String]) -> Option<Module> {
        let child = |module: &[String], name: &String| {
            Some([module, std::slice::from_ref(name)].concat())
                .filter(|child| self.files.contains_key(child))
        };
        let mut module = from.to_vec();
        for (position, name) in path.iter().enumerate() {
            match (name.as_str(), child(&module, name)) {
                ("crate", _) => module.clear(),
                ("super", _) => drop(module.pop()),
                ("self", _) => {}
                (_, Some(child)) => module = child,
                _ if position == 0 => return None,
                // This is an item, which the module may only pass on from one of its children.
                _ => {
                    let passes_it_on = |own: &Vec<String>| {
                        own.last() == Some(name) && child(&module, &own[0]).is_some()
                    };
                    let origin = self.files[&module]
                        .paths()
                        .into_iter()
                        .map(|(own, _)| own)
                        .find(passes_it_on);
                    return origin.map_or(Some(module.clone()), |origin| {
                        self.resolve(&module, &origin)
                    });
                }
            }
        }
        Some(module)
    }

    /// Each pair of a file and another one that it uses.
    pub fn imports(&self) -> BTreeSet<(Module, Module)> {
        let mut imports = BTreeSet::new();
        for (module, file) in &self.files {
            for (path, is_in_tests) in file.paths() {
                // For the tests within a file, `super` is that file.
                let path = if is_in_tests && path[0] == "super" {
                    [&["self".to_owned()], &path[1..]].concat()
                } else {
                    path
                };
                let used = self
                    .resolve(module, &path)
                    .filter(|used| !used.is_empty() && used != module);
                imports.extend(used.map(|used| (module.clone(), used)));
            }
        }
        imports
    }
}
