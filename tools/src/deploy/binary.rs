//! Chooses or builds the binary that goes into the bundles.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::program::Failure;

use super::architecture::Architecture;
use super::{Args, Origin, normalised};

/// Debian's cross linkers, by target.
const LINKERS: [(&str, &str); 2] = [
    ("aarch64-unknown-linux-gnu", "aarch64-linux-gnu-gcc"),
    ("armv7-unknown-linux-gnueabihf", "arm-linux-gnueabihf-gcc"),
];

pub(super) struct Binary {
    pub path: PathBuf,
    pub architecture: Architecture,
}

impl Binary {
    pub(super) fn choose(args: &Args, out: &Path) -> Result<Self, Failure> {
        let path = match (&args.binary, &args.target) {
            (Some(path), _) => path.clone(),
            (None, Some(target)) => build(args, target, out)?,
            (None, None) => std::env::current_exe()
                .map_err(|error| Failure::Failed(format!("cannot find this program's own file: {error}")))?,
        };
        let architecture = Architecture::of_binary(&path)?;
        if let Some(target) = &args.target
            && Architecture::named(target).is_some_and(|wanted| wanted != architecture)
        {
            let error = format!("`{}` is for the architecture {architecture}, not for {target}", path.display());
            return Err(Diagnostic::new(error)
                .help("name another binary, or leave `--binary` out to build one")
                .into());
        }
        Ok(Self { path, architecture })
    }
}

/// The manifest of the user's own crate, if the graph lies in one.
pub(super) fn own_crate(graph: &str) -> Option<PathBuf> {
    let graph = Some(normalised(Path::new(graph))).filter(|graph| graph.is_file())?;
    let manifest = graph.ancestors().map(|folder| folder.join("Cargo.toml")).find(|manifest| manifest.is_file())?;
    let text = std::fs::read_to_string(&manifest).ok()?;
    (text.contains("[package]") && text.contains("ethogram-middleware")).then_some(manifest)
}

fn build(args: &Args, target: &str, out: &Path) -> Result<PathBuf, Failure> {
    let mut cargo = Command::new("cargo");
    let manifest = own_crate(&args.graph);
    let installed = out.join(".build");
    match &manifest {
        Some(manifest) => {
            cargo.args(["build", "--release", "--message-format=json-render-diagnostics"]);
            cargo.current_dir(manifest.with_file_name(""))
        }
        None => {
            let origin = args.source.as_deref().map_or_else(Origin::of_this_build, Origin::named)?;
            cargo.args(["install", "--force", "--no-track"]).args(origin.install_arguments());
            cargo.args(cfg!(feature = "ros2-dds").then_some("--features=ros2-dds"));
            if !matches!(origin, Origin::Checkout(_)) {
                cargo.arg("--target-dir").arg(installed.join("target"));
            }
            cargo.arg("--root").arg(&installed)
        }
    };
    let variable = format!("CARGO_TARGET_{}_LINKER", target.to_uppercase().replace('-', "_"));
    let linker = LINKERS.iter().find(|known| known.0 == target).map(|known| known.1);
    if let Some(linker) = linker.filter(|linker| Command::new(linker).arg("--version").output().is_ok()) {
        cargo.env(&variable, std::env::var_os(&variable).unwrap_or(linker.into()));
    }
    let built = cargo.arg(format!("--target={target}")).stderr(Stdio::inherit()).output();
    let built =
        built.map_err(|error| Failure::Failed(format!("`--target` needs cargo, which does not start: {error}")))?;
    if !built.status.success() {
        return Err(Failure::Failed(format!(
            "the build for {target} failed. A cross-build needs `rustup target add {target}`, and {}",
            linker.unwrap_or("a C compiler for that target")
        )));
    }
    let Some(manifest) = manifest else { return Ok(installed.join("bin/ethogram")) };
    let messages = serde_json::Deserializer::from_slice(&built.stdout).into_iter::<serde_json::Value>().flatten();
    let programs: Vec<_> = messages.filter_map(|message| message["executable"].as_str().map(PathBuf::from)).collect();
    match <[_; 1]>::try_from(programs) {
        Ok([program]) => Ok(program),
        Err(programs) => Err(Diagnostic::new(format!("`{}` has {} binaries", manifest.display(), programs.len()))
            .help("name one with `--binary`")
            .into()),
    }
}
