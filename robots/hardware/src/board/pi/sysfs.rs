//! Finds devices among the kernel's files, where their numbers change from one boot to the next.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use crate::board::{Fault, Pin};

/// The number of the PWM chip behind the header, found under `class` by its device's address.
pub(super) fn pwm_chip(class: &Path, pi5: bool) -> Option<u8> {
    let address = if pi5 { "1f00098000.pwm" } else { "20c000.pwm" };
    fs::read_dir(class).ok()?.flatten().find_map(|entry| {
        let number = entry.file_name().to_str()?.strip_prefix("pwmchip")?.parse().ok()?;
        fs::read_link(entry.path().join("device")).ok()?.to_str()?.ends_with(address).then_some(number)
    })
}

/// Reads an IIO attribute of the DHT11 on `pin`. Its overlay names it by that pin, in hexadecimal.
pub(super) fn read_dht11(platform: &Path, pin: Pin, attribute: &str) -> Result<String, Fault> {
    let entries = fs::read_dir(platform.join(format!("dht11@{:x}", pin.bcm())));
    let mut entries = entries.into_iter().flatten().flatten();
    let Some(device) = entries.find(|entry| entry.file_name().to_string_lossy().starts_with("iio:device")) else {
        return Err(Fault::Setup(format!(
            "the kernel has no DHT11 on {pin}: add `dtoverlay=dht11,gpiopin={}` to /boot/firmware/config.txt, and reboot",
            pin.bcm()
        )));
    };
    // The kernel's driver says ETIMEDOUT for too few edges, and EIO for a bad checksum.
    fs::read_to_string(device.path().join(attribute)).map_err(|error| match error.kind() {
        ErrorKind::TimedOut => Fault::Silent("the DHT11 did not answer"),
        ErrorKind::NotFound | ErrorKind::PermissionDenied => Fault::reaching("the DHT11", "gpio", &error),
        _ => Fault::Malformed("the DHT11's checksum was wrong".into()),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pi_5s_pwm_chip_is_found_whatever_its_number() {
        // The links of kernel 6.6. Under 6.12 the header's chip is number 0.
        let class = tempfile::tempdir().unwrap();
        for (chip, device) in [(0, "107d517a80"), (2, "1f00098000"), (6, "1f0009c000")] {
            let folder = class.path().join(format!("pwmchip{chip}"));
            fs::create_dir(&folder).unwrap();
            std::os::unix::fs::symlink(format!("../../../{device}.pwm"), folder.join("device")).unwrap();
        }
        assert_eq!(pwm_chip(class.path(), true), Some(2));
        assert_eq!(pwm_chip(class.path(), false), None);
    }

    #[test]
    fn a_dht11_is_found_by_its_pin_and_a_missing_one_names_the_overlay() {
        let platform = tempfile::tempdir().unwrap();
        let device = platform.path().join("dht11@1b/iio:device3");
        fs::create_dir_all(&device).unwrap();
        fs::write(device.join("in_temp_input"), "23000\n").unwrap();
        let read = |pin: &str| read_dht11(platform.path(), pin.parse().unwrap(), "in_temp_input");
        assert_eq!(read("BCM27").unwrap(), "23000\n");
        assert!(read("BCM4").unwrap_err().to_string().contains("dtoverlay=dht11,gpiopin=4"));
    }
}
