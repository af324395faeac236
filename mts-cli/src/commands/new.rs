//! `mts new`.

use std::{
    fs,
    io::{self, ErrorKind},
    path::{Path, PathBuf},
};

use clap::Args;
use mts_commands::{
    Error,
    internal::{Status, print},
};
use mts_core::printable;
use mts_text::excerpt;

/// Paths and texts in turn, each ended by a zero byte. The build script packs them.
const SOURCES: &str = include_str!(concat!(env!("OUT_DIR"), "/sources"));

/// For a checkout of a release that lacks a crate: the one that has its items, and further keys.
const STAND_INS: [(&str, &str, &str); 2] =
    [("mts-stack", "compose", ""), ("mts-commands", "mts-cli", ", default-features = false")];

/// Names that Rust, cargo or the new crate's dependencies have a use for.
const TAKEN: &str = "abstract alloc as async await become box break build compose const continue \
    core crate criterion deps do dyn else enum examples extern false final fn for gen if impl in \
    incremental let loop macro match mod move mut override priv proc_macro pub ref return self \
    static std struct super test trait true try type typeof unsafe unsized use virtual where while \
    yield";

/// Write a crate with a specification, an implementation, a σ and a test
#[derive(Args)]
#[command(after_help = "\
The crate gets its own copy of the sources of mts, in vendor/, unless an option says where they are.

Examples:
  mts new my-protocol && cd my-protocol && cargo test
  mts new my-protocol --actors
  mts new my-protocol --path ../mts")]
pub(super) struct New {
    /// The name of the crate, and of the folder to make for it
    name: String,
    /// Write the lowest layer as actors: handlers of messages and timers
    #[arg(long)]
    actors: bool,
    /// Depend on the checkout of mts in this folder
    #[arg(long, value_name = "CHECKOUT", conflicts_with = "git")]
    path: Option<PathBuf>,
    /// Depend on the git repository of mts at this URL
    #[arg(long, value_name = "URL", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    git: Option<String>,
}

impl New {
    pub fn run(self) -> Result<Status, Error> {
        let name = &self.name;
        if let Some(why) = objection(name) {
            return Err(Error::new(format!("{} cannot name a crate: {why}", excerpt(name))));
        }
        let files = self.files()?;
        let folder = Path::new(name);
        let failed = |error: io::Error| match error.kind() {
            ErrorKind::AlreadyExists => Error::new(format!("{name} exists, and is left as it is")),
            _ => Error::new(format!("cannot write {name}: {error}")),
        };
        fs::create_dir(folder).map_err(failed)?;
        let written = files.iter().try_for_each(|(path, text)| {
            let path = folder.join(path);
            fs::create_dir_all(path.parent().unwrap_or(folder))?;
            fs::write(path, text)
        });
        if let Err(error) = written {
            // The folder is ours, and half a crate would only block the next try.
            let _ = fs::remove_dir_all(folder);
            return Err(failed(error));
        }
        print(format!(
            "The layers are in {name}/src/lib.rs. Next:\n  cd {name}\n  cargo test\n  \
             cargo run -- check ring"
        ))?;
        Ok(Status::Passed)
    }

    fn files(&self) -> Result<Vec<(String, String)>, Error> {
        let name = &self.name;
        let manifest = |template: &str, to_root: &str, packages: &[&str]| {
            let line = |package: &&str| {
                Ok(format!("{package} = {{ {} }}\n", self.source(package, to_root)?))
            };
            let lines = packages.iter().chain(self.actors.then_some(&"mts-actor")).map(line);
            let lines = lines.collect::<Result<String, Error>>()?;
            Ok::<_, Error>(template.replace("NAME", name).replace("DEPENDENCIES", &lines))
        };
        let root =
            manifest(include_str!("../../template/root.toml"), "", &["mts-core", "mts-stack"])?;
        let program =
            manifest(include_str!("../../template/program.toml"), "..", &["mts-commands"])?;
        let (lib, main) = match self.actors {
            true => (
                include_str!("../../template/actors/lib.rs"),
                include_str!("../../template/actors/main.rs"),
            ),
            false => {
                (include_str!("../../template/lib.rs"), include_str!("../../template/main.rs"))
            }
        };
        let main = main.replace("CRATE", &name.replace('-', "_"));
        let mut files = vec![
            (".gitignore".to_owned(), "/target\n".to_owned()),
            ("Cargo.toml".to_owned(), root),
            ("program/Cargo.toml".to_owned(), program),
            ("src/lib.rs".to_owned(), lib.to_owned()),
            ("src/main.rs".to_owned(), main),
        ];
        if self.path.is_none() && self.git.is_none() {
            let mut parts = SOURCES.split_terminator('\0');
            while let Some((path, text)) = parts.next().zip(parts.next()) {
                files.push((format!("vendor/{path}"), text.to_owned()));
            }
        }
        Ok(files)
    }

    /// Where a manifest finds one of our crates. `to_root` leads from it to the new crate's folder.
    fn source(&self, package: &str, to_root: &str) -> Result<String, Error> {
        let mut renamed = String::new();
        let (key, value) = match (&self.git, &self.path) {
            (Some(url), _) => ("git", url.clone()),
            (_, Some(checkout)) => {
                let refuse =
                    |why| Error::new(format!("{}: {why}", printable(&checkout.to_string_lossy())));
                let has = |name| checkout.join(name).join("Cargo.toml").is_file();
                let folder = match STAND_INS.iter().find(|(name, ..)| *name == package) {
                    _ if has(package) => checkout.join(package),
                    Some((_, other, keys)) if has(other) => {
                        renamed = format!(", package = \"{other}\"{keys}");
                        checkout.join(other)
                    }
                    _ if package == "mts-actor" => {
                        return Err(refuse("this checkout of mts is too old for --actors"));
                    }
                    _ => return Err(refuse("this is not a checkout of mts")),
                };
                // The crate lies one folder down. An absolute path stays as it is.
                let folder =
                    Path::new(to_root).join("..").join(folder).into_os_string().into_string();
                ("path", folder.map_err(|_| refuse("cargo needs a path in UTF-8"))?)
            }
            _ if SOURCES.is_empty() => {
                return Err(Error::new("this mts carries no sources, so give --git or --path"));
            }
            _ => ("path", Path::new(to_root).join("vendor").join(package).display().to_string()),
        };
        // A JSON string is a TOML string too.
        Ok(format!("{key} = {}{renamed}", serde_json::to_string(&value)?))
    }
}

fn objection(name: &str) -> Option<&'static str> {
    let fits = |it: char| it.is_ascii_lowercase() || it.is_ascii_digit() || "-_".contains(it);
    let identifier = name.replace('-', "_");
    if !name.starts_with(|it: char| it.is_ascii_lowercase()) || !name.chars().all(fits) {
        Some("use lower-case ASCII letters, digits, - and _, and start with a letter")
    } else if name.len() > 64 {
        Some("it may have at most 64 characters")
    } else if TAKEN.split(' ').any(|taken| taken == identifier) {
        Some("Rust, cargo or mts has a use for that name")
    } else if identifier.starts_with("mts_")
        || SOURCES.contains(&format!("\0{}/Cargo.toml\0", name.replace('_', "-")))
    {
        Some("that name is kept for a crate of mts")
    } else {
        None
    }
}
