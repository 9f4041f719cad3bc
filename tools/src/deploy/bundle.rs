//! Writes the folder that holds all that one host needs.

use std::fs;
use std::path::{Path, PathBuf};

use ethogram_middleware::Board;
use ethogram_middleware::files::Diagnostic;

use super::Args;
use super::binary::Binary;
use super::disk::{cannot, write_file};
use super::network::Network;
use super::quote::{shell_word, slug, unit_word};
use super::survey::Copies;

/// The file that marks a folder as a bundle, and so as one that may be replaced.
const MARK: &str = "release.sh";
const PROGRAM: &str = "./bin/ethogram";

/// What the bundles of one deployment share.
pub(super) struct Release<'a> {
    pub args: &'a Args,
    pub robot: &'a str,
    pub hosts: &'a [String],
    /// Later releases have greater ones.
    pub id: String,
    pub copies: &'a Copies,
    pub binary: &'a Binary,
    pub network: Option<&'a Network>,
}

impl Release<'_> {
    /// What a host's service and its folder of releases are called.
    pub(super) fn name(&self, host: &str) -> String {
        let robot = Some(slug(self.robot)).filter(|slug| !slug.is_empty()).unwrap_or("robot".into());
        if self.hosts.len() == 1 { robot } else { format!("{robot}-{}", slug(host)) }
    }

    pub(super) fn write(&self, folder: &Path, host: &str) -> Result<(), Diagnostic> {
        self.copies.write(folder)?;
        let program = fs::read(&self.binary.path).map_err(|error| cannot("read", &self.binary.path, &error))?;
        write_file(&folder.join("bin/ethogram"), &program, 0o755)?;

        let (name, [check, run, safe_stop]) = (self.name(host), self.commands(host));
        let line = |words: &[String], quote: fn(&str) -> String| {
            words.iter().map(|word| quote(word)).collect::<Vec<_>>().join(" ")
        };
        let fill = |template: &str| match template.split_once("/usr/bin/env ") {
            Some((key, "{run}")) => format!("{key}/usr/bin/env {}\n", line(&run, unit_word)),
            Some((key, "{safe_stop}")) => format!("{key}/usr/bin/env {}\n", line(&safe_stop, unit_word)),
            _ => template.replace("{name}", &name) + "\n",
        };
        let unit: String = include_str!("templates/unit.service").lines().map(fill).collect();
        write_file(&folder.join(format!("ethogram-{name}.service")), unit.as_bytes(), 0o644)?;

        let [check, run, safe_stop] = [check, run, safe_stop].map(|words| line(&words, shell_word));
        let release = format!(
            "# What install.sh needs to know. The commands run in this folder.\nformat=1\nname={name}\nrelease={}\n\
             check() {{ {check}; }}\nrun() {{ exec {run}; }}\nsafe_stop() {{ {safe_stop}; }}\nrobot={}\n",
            self.id,
            shell_word(self.robot)
        );
        write_file(&folder.join(MARK), release.as_bytes(), 0o644)?;
        write_file(&folder.join("install.sh"), include_bytes!("templates/install.sh"), 0o755)
    }

    /// `check`, `run` and `safe-stop`.
    fn commands(&self, host: &str) -> [Vec<String>; 3] {
        let [check, mut run, mut safe_stop] = ["check", "run", "safe-stop"].map(|verb| {
            (self.args.python.iter().flat_map(|python| ["env".into(), format!("ETHOGRAM_PYTHON={python}")]))
                .chain([PROGRAM, verb, &self.copies.graph].map(String::from))
                .chain(self.args.settings())
                .collect::<Vec<_>>()
        });
        for command in [&mut run, &mut safe_stop] {
            command.extend((self.hosts.len() > 1).then(|| format!("--host={host}")));
            command.extend((self.args.board == Board::Sim).then(|| "--board=sim".into()));
        }
        run.extend(self.args.name.iter().map(|name| format!("--name={name}")));
        run.extend(self.args.ros_network.then(|| "--ros-network".into()));
        run.extend(self.args.black_box_span.map(|span| format!("--black-box-span={}s", span.as_secs_f64())));
        run.extend(self.args.black_box_budget.map(|size| format!("--black-box-budget={}MB", size as f64 / 1e6)));
        // A binary of an earlier release would refuse a flag.
        if !self.args.no_black_box {
            run.splice(..0, ["env", "ETHOGRAM_BLACK_BOX=on"].map(String::from));
        }
        run.extend(self.network.into_iter().flat_map(|network| network.options(host)));
        [check, run, safe_stop]
    }
}

impl Copies {
    pub(super) fn write(&self, folder: &Path) -> Result<(), Diagnostic> {
        self.files.iter().try_for_each(|(path, bytes)| write_file(&folder.join(path), bytes, 0o644))
    }
}

/// Where a host's bundle goes, unless something else is there.
pub(super) fn place(out: &Path, host: &str) -> Result<PathBuf, Diagnostic> {
    let folder = out.join(host);
    let is_empty = folder.read_dir().is_ok_and(|mut entries| entries.next().is_none());
    if folder.symlink_metadata().is_ok() && !is_empty && !folder.join(MARK).is_file() {
        let error = Diagnostic::new(format!("`{}` is in the way, and is not a bundle", folder.display()));
        return Err(error.help("choose another folder with `--out`"));
    }
    Ok(folder)
}

/// Puts a finished bundle in the place of any earlier one.
pub(super) fn replace(finished: &Path, place: &Path) -> Result<(), Diagnostic> {
    let cleared = if place.exists() { fs::remove_dir_all(place) } else { Ok(()) };
    cleared.and_then(|()| fs::rename(finished, place)).map_err(|error| cannot("write", place, &error))
}
