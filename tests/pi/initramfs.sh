#!/busybox sh
# shellcheck shell=dash
# Loads the kernel's drivers, and starts the program that the kernel's argument `first` names, from the SD card.
/busybox mount -t devtmpfs dev /dev
while read -r module; do /busybox insmod "/modules/$module"; done </modules/order
until [ -e /dev/mmcblk0 ] || [ -e /dev/mmcblk1 ]; do /busybox sleep 0.1; done
/busybox mount -t ext4 -o noatime /dev/mmcblk? /root
/busybox mount --move /dev /root/dev
exec /busybox switch_root /root "${first:?}"
