//! Checks a machine from its files alone. No device is opened: that would reset an Arduino.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rustix::process::{getegid, geteuid, getgroups};

use super::Finding;

const CONFIG: &str = "/boot/firmware/config.txt";

pub(super) struct Machine {
    root: PathBuf,
    user: u32,
    groups: Vec<u32>,
    /// Where programs are looked for.
    path: Vec<PathBuf>,
}

impl Machine {
    pub(super) fn this() -> Self {
        let groups = getgroups().unwrap_or_default().into_iter().chain([getegid()]).map(|group| group.as_raw());
        let path = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
        Self { root: "/".into(), user: geteuid().as_raw(), groups: groups.collect(), path }
    }

    pub(super) fn findings(&self) -> Vec<Finding> {
        vec![self.board(), self.permissions(), self.pwm(), self.camera(), self.serial()]
    }

    fn read(&self, path: &str) -> String {
        let text = std::fs::read_to_string(self.root.join(path)).unwrap_or_default();
        text.trim_matches(['\0', '\n']).to_owned()
    }

    /// The entries of `folder` whose names begin with one of `starts`, as paths below the root.
    fn list(&self, folder: &str, starts: &[&str]) -> Vec<String> {
        let entries = self.root.join(folder).read_dir().into_iter().flatten().flatten();
        let names = entries.map(|entry| entry.file_name().to_string_lossy().into_owned());
        let wanted = names.filter(|name| starts.iter().any(|start| name.starts_with(start)));
        let mut paths: Vec<_> = wanted.map(|name| format!("{folder}/{name}")).collect();
        paths.sort();
        paths
    }

    /// The first of `paths` that this user cannot write to, and how to change that.
    fn forbidden(&self, paths: &[String], usual_group: &str) -> Option<(String, String)> {
        paths.iter().find_map(|path| {
            let about = self.root.join(path).metadata().ok()?;
            let shift = match (about.uid() == self.user, self.groups.contains(&about.gid())) {
                (true, _) => 6,
                (_, true) => 3,
                _ => 0,
            };
            if self.user == 0 || (about.mode() >> shift) & 0o2 != 0 {
                return None;
            }
            let (groups, number) = (self.read("etc/group"), about.gid().to_string());
            let group = groups.lines().find(|line| line.split(':').nth(2) == Some(&number));
            let fix = match group.and_then(|line| line.split(':').next()).filter(|_| about.mode() & 0o020 != 0) {
                Some(group) if group != "root" => format!("run `sudo usermod -aG {group} $USER`, and log in again"),
                _ => format!("add a udev rule that gives it to the group `{usual_group}`, and join that group"),
            };
            Some((format!("you may not use /{path}"), fix))
        })
    }

    pub(super) fn model(&self) -> Option<String> {
        Some(self.read("proc/device-tree/model")).filter(|model| model.starts_with("Raspberry Pi"))
    }

    fn board(&self) -> Finding {
        let Some(model) = self.model() else {
            let found = format!("not a Raspberry Pi ({} on {})", std::env::consts::OS, std::env::consts::ARCH);
            return Finding::note("board", found, "use `sim`, or `run --board sim`; real pins need a Pi");
        };
        let starved = |sensor: &String| {
            self.read(&format!("{sensor}/name")) == "rpi_volt" && self.read(&format!("{sensor}/in0_lcrit_alarm")) == "1"
        };
        match self.list("sys/class/hwmon", &["hwmon"]).iter().any(starved) {
            true => {
                Finding::fail("board", format!("{model}, with too low a voltage"), "give the motors their own supply")
            }
            false => Finding::ok("board", model),
        }
    }

    fn permissions(&self) -> Finding {
        const CHECK: &str = "permissions";
        let trouble = if self.model().is_some() { Finding::fail } else { Finding::note };
        // A Pi 5 has more of these, for other banks, which stay closed.
        let mut pins = self.list("dev", &["gpiomem", "gpiochip"]);
        pins.retain(|path| ["dev/gpiomem", "dev/gpiomem0", "dev/gpiochip0"].contains(&path.as_str()));
        if pins.is_empty() {
            let fix =
                "on a Pi, use the kernel of Raspberry Pi OS; in a container, pass /dev/gpiomem and /dev/gpiochip0";
            return trouble(CHECK, "there are no GPIO devices".to_owned(), fix.to_owned());
        }
        match (self.forbidden(&pins, "gpio"), self.forbidden(&self.list("dev", &["spidev0"]), "spi")) {
            (Some((found, fix)), _) => trouble(CHECK, found, fix),
            (_, Some((found, fix))) => Finding::note(CHECK, found, fix),
            _ => Finding::ok(CHECK, format!("you may use {}", shown(&pins))),
        }
    }

    fn pwm(&self) -> Finding {
        // Other chips drive the fan and the audio jack.
        let on_header = |chip: &String| {
            let device = self.root.join(chip).join("device").read_link().unwrap_or_default();
            ["20c000.pwm", "1f00098000.pwm"].iter().any(|address| device.to_string_lossy().ends_with(address))
        };
        let Some(chip) = self.list("sys/class/pwm", &["pwmchip"]).into_iter().find(on_header) else {
            let fix = format!(
                "for BCM12 and BCM13, add `dtoverlay=pwm-2chan,pin=12,func=4,pin2=13,func2=4` to {CONFIG}, and reboot"
            );
            return Finding::note("PWM", "no hardware PWM; software PWM costs CPU, and makes servos jitter", fix);
        };
        match self.forbidden(&[format!("{chip}/export")], "gpio") {
            Some((found, fix)) => Finding::fail("PWM", found, fix),
            None => Finding::ok("PWM", format!("/{chip} has {} channels", self.read(&format!("{chip}/npwm")))),
        }
    }

    fn camera(&self) -> Finding {
        const CHECK: &str = "camera";
        // A Pi also lists its codecs and its image processor as video devices. A ribbon camera's sensor is on I2C.
        let name = |node: &String| self.read(&format!("{node}/name"));
        let on_bus = |node: &&String, bus: &str| {
            self.root.join(node).join("device/subsystem").read_link().is_ok_and(|link| link.ends_with(bus))
        };
        let nodes = self.list("sys/class/video4linux", &["video", "v4l-subdev"]);
        let (ribbon, usb) =
            (nodes.iter().find(|node| on_bus(node, "i2c")), nodes.iter().find(|node| on_bus(node, "usb")));
        let Some(node) = ribbon.or(usb) else {
            let fix =
                format!("plug one in; for a ribbon camera, check its cable, and `camera_auto_detect=1` in {CONFIG}");
            return Finding::note(CHECK, "none is connected", fix);
        };
        let device = Path::new("dev").join(Path::new(node).file_name().unwrap_or_default()).display().to_string();
        if let Some((found, fix)) = self.forbidden(std::slice::from_ref(&device), "video") {
            return Finding::note(CHECK, found, fix);
        }
        if ribbon.is_some() && !self.path.iter().any(|folder| folder.join("rpicam-vid").is_file()) {
            return Finding::note(CHECK, "rpicam-vid is missing", "run `sudo apt install rpicam-apps`");
        }
        Finding::ok(CHECK, format!("{} at /{device}", name(node)))
    }

    fn serial(&self) -> Finding {
        const CHECK: &str = "serial port";
        let plugged = self.list("dev", &["ttyACM", "ttyUSB"]);
        let ports = if plugged.is_empty() { self.list("dev", &["serial0"]) } else { plugged };
        let Some(first) = ports.first() else {
            let fix = format!("plug the device in by USB; for the header's UART, add `enable_uart=1` to {CONFIG}");
            return Finding::note(CHECK, "there is none", fix);
        };
        let uart = self.root.join("dev/serial0").read_link().unwrap_or("serial0".into());
        // A Pi 5 links that name to its debug connector. Drivers take it to mean the header, which is `ttyAMA0` there.
        if first == "dev/serial0" && uart.ends_with("ttyAMA10") {
            let header = ["dev/ttyAMA0".to_owned()];
            return match self.forbidden(&header, "dialout") {
                Some((found, fix)) => Finding::note(CHECK, found, fix),
                None if self.root.join(&header[0]).exists() => {
                    Finding::ok(CHECK, "you may use /dev/ttyAMA0, on the header")
                }
                None => Finding::note(CHECK, "the header's port is off", format!("add `dtparam=uart0=on` to {CONFIG}")),
            };
        }
        if first == "dev/serial0" && self.read("proc/cmdline").contains(&format!("console={}", uart.display())) {
            let fix = "remove `console=serial0,115200` from /boot/firmware/cmdline.txt, and reboot";
            return Finding::note(CHECK, "a login console holds /dev/serial0", fix);
        }
        match self.forbidden(&ports, "dialout") {
            Some((found, fix)) => Finding::note(CHECK, found, fix),
            None => Finding::ok(CHECK, format!("you may use {}", shown(&ports))),
        }
    }
}

fn shown(paths: &[String]) -> String {
    paths.iter().map(|path| format!("/{path}")).collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::super::Status;
    use super::*;

    /// The files of a Pi 4 with all of its devices, as seen by a user who does not own them.
    fn pi(root: &Path) -> Machine {
        let group = root.metadata().unwrap().gid();
        let groups = format!("robots:x:{group}:\n");
        let files = [
            ("proc/device-tree/model", "Raspberry Pi 4 Model B Rev 1.4\0"),
            ("proc/cmdline", "console=ttyS0,115200 console=tty1"),
            ("etc/group", &groups),
            ("sys/class/pwm/pwmchip0/npwm", "2\n"),
            ("sys/class/video4linux/v4l-subdev0/name", "imx219 10-0010\n"),
            ("sys/class/hwmon/hwmon1/name", "rpi_volt\n"),
        ];
        let devices =
            ["dev/gpiomem", "dev/ttyACM0", "dev/v4l-subdev0", "sys/class/pwm/pwmchip0/export", "bin/rpicam-vid"];
        for (path, text) in files.into_iter().chain(devices.map(|path| (path, ""))) {
            fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
            fs::write(root.join(path), text).unwrap();
            fs::set_permissions(root.join(path), fs::Permissions::from_mode(0o660)).unwrap();
        }
        fs::create_dir(root.join("sys/class/video4linux/v4l-subdev0/device")).unwrap();
        symlink("../../bus/i2c", root.join("sys/class/video4linux/v4l-subdev0/device/subsystem")).unwrap();
        symlink("../../../fe20c000.pwm", root.join("sys/class/pwm/pwmchip0/device")).unwrap();
        symlink("ttyS0", root.join("dev/serial0")).unwrap();
        Machine { root: root.into(), user: u32::MAX - 1, groups: vec![group], path: vec![root.join("bin")] }
    }

    #[test]
    fn a_pi_that_is_set_up_passes_and_a_user_outside_its_groups_is_told_which_to_join() {
        let root = tempfile::tempdir().unwrap();
        let mut pi = pi(root.path());
        assert!(pi.findings().iter().all(|finding| finding.status == Status::Ok), "{:#?}", pi.findings());
        pi.groups.clear();
        for finding in &pi.findings()[1..] {
            assert!(finding.fix.as_ref().unwrap().contains("usermod -aG robots"), "{finding:?}");
        }
        assert_eq!(pi.permissions().status, Status::Fail);
    }

    #[test]
    fn a_pi_5s_debug_connector_does_not_pass_for_the_headers_port() {
        let root = tempfile::tempdir().unwrap();
        let (pi, dev) = (pi(root.path()), root.path().join("dev"));
        fs::rename(dev.join("ttyACM0"), dev.join("ttyAMA10")).unwrap();
        fs::remove_file(dev.join("serial0")).unwrap();
        symlink("ttyAMA10", dev.join("serial0")).unwrap();
        assert!(pi.serial().fix.unwrap().contains("dtparam=uart0=on"));
        fs::copy(dev.join("ttyAMA10"), dev.join("ttyAMA0")).unwrap();
        assert_eq!(pi.serial().status, Status::Ok);
    }

    #[test]
    fn each_missing_piece_comes_with_its_fix() {
        let root = tempfile::tempdir().unwrap();
        let pi = pi(root.path());
        fs::write(root.path().join("sys/class/hwmon/hwmon1/in0_lcrit_alarm"), "1\n").unwrap();
        for path in ["dev/gpiomem", "sys/class/pwm/pwmchip0/device", "bin/rpicam-vid", "dev/ttyACM0"] {
            fs::remove_file(root.path().join(path)).unwrap();
        }
        let fixes = ["own supply", "/dev/gpiomem", "pwm-2chan", "rpicam-apps", "console=serial0"];
        for (finding, fix) in pi.findings().iter().zip(fixes) {
            assert!(finding.fix.as_ref().is_some_and(|own| own.contains(fix)), "{finding:?}");
        }
    }
}
