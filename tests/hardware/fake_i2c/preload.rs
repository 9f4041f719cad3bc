//! Stands in for the kernel's `/dev/i2c-1`, as a library for `LD_PRELOAD`.
//!
//! Each chip is a file of 256 registers in the folder `FAKE_I2C`, named by its address in hexadecimal. While a file
//! `stuck` is there, every transfer times out. Unlike an emulated chip, these outlive the process that drives them.
#![allow(clippy::missing_safety_doc, reason = "these are the C library's functions")]

use std::ffi::{CStr, c_char, c_int, c_long, c_ulong, c_void};
use std::os::unix::fs::FileExt;
use std::slice::{from_raw_parts, from_raw_parts_mut};
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};

const I2C_SLAVE_FORCE: c_ulong = 0x0706;
const I2C_FUNCS: c_ulong = 0x0705;
const I2C_RDWR: c_ulong = 0x0707;
const ETIMEDOUT: c_int = 110;
const EREMOTEIO: c_int = 121;

/// For each descriptor of the bus, the address that it talks to. For any other, -1.
static ADDRESSES: [AtomicI32; 1024] = [const { AtomicI32::new(-1) }; 1024];

#[repr(C)]
struct Message {
    address: u16,
    flags: u16,
    length: u16,
    bytes: *mut u8,
}

unsafe extern "C" {
    fn dlsym(handle: *mut c_void, name: *const c_char) -> *mut c_void;
    fn __errno_location() -> *mut c_int;
}

/// Calls the C library's own function.
unsafe fn next(name: &CStr, arguments: [c_long; 3]) -> c_long {
    unsafe {
        let function: extern "C" fn(c_long, c_long, c_long) -> c_long =
            std::mem::transmute(dlsym(-1 as _, name.as_ptr()));
        function(arguments[0], arguments[1], arguments[2])
    }
}

fn bus(descriptor: c_int) -> Option<&'static AtomicI32> {
    ADDRESSES.get(descriptor as usize).filter(|address| address.load(SeqCst) >= 0)
}

/// Returns `done`, or else -1 with `errno` set.
fn exchange(address: i32, write: &[u8], read: &mut [u8], done: usize) -> c_long {
    let folder = std::path::PathBuf::from(std::env::var_os("FAKE_I2C").unwrap());
    let chip = std::fs::File::options().read(true).write(true).open(folder.join(format!("{address:02x}")));
    let error = match (folder.join("stuck").exists(), chip) {
        (true, _) => ETIMEDOUT,
        (_, Err(_)) => EREMOTEIO,
        (_, Ok(chip)) => {
            let (first, values) = write.split_first().unwrap_or((&0, &[]));
            chip.write_all_at(values, (*first).into())
                .and_then(|()| chip.read_exact_at(read, (*first).into()))
                .unwrap();
            return done as c_long;
        }
    };
    unsafe { *__errno_location() = error };
    -1
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn open64(path: *const c_char, flags: c_int, mode: c_int) -> c_int {
    let is_bus = unsafe { CStr::from_ptr(path) } == c"/dev/i2c-1";
    let path = if is_bus { c"/dev/null".as_ptr() } else { path };
    let descriptor = unsafe { next(c"open64", [path as _, flags.into(), mode.into()]) } as c_int;
    ADDRESSES.get(descriptor as usize).inspect(|address| address.store(if is_bus { 0 } else { -1 }, SeqCst));
    descriptor
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn close(descriptor: c_int) -> c_int {
    bus(descriptor).inspect(|address| address.store(-1, SeqCst));
    unsafe { next(c"close", [descriptor.into(), 0, 0]) as c_int }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn ioctl(descriptor: c_int, request: c_ulong, argument: *mut c_void) -> c_int {
    unsafe {
        let Some(address) = bus(descriptor) else {
            return next(c"ioctl", [descriptor.into(), request as _, argument as _]) as _;
        };
        match request {
            I2C_SLAVE_FORCE => address.store(argument as i32, SeqCst),
            I2C_FUNCS => *argument.cast::<c_ulong>() = 1,
            I2C_RDWR => {
                let [write, read] = &**argument.cast::<*const [Message; 2]>();
                assert_eq!((write.flags, read.flags, write.address), (0, 1, read.address));
                let bytes = |message: &Message| from_raw_parts_mut(message.bytes, message.length.into());
                return exchange(write.address.into(), bytes(write), bytes(read), 2) as c_int;
            }
            _ => {}
        }
        0
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn write(descriptor: c_int, bytes: *const u8, length: usize) -> c_long {
    match bus(descriptor) {
        Some(address) => exchange(address.load(SeqCst), unsafe { from_raw_parts(bytes, length) }, &mut [], length),
        None => unsafe { next(c"write", [descriptor.into(), bytes as _, length as _]) },
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn read(descriptor: c_int, bytes: *mut u8, length: usize) -> c_long {
    match bus(descriptor) {
        Some(address) => exchange(address.load(SeqCst), &[], unsafe { from_raw_parts_mut(bytes, length) }, length),
        None => unsafe { next(c"read", [descriptor.into(), bytes as _, length as _]) },
    }
}
