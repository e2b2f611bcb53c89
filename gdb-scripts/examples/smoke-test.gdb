# Runs firmware to its semihosting exit, and gives GDB the same exit status. A crash is explained, and gives 134.
#
#   gdb-multiarch -batch firmware.elf -ex 'target remote | mc68340-gdbserver - firmware.elf' -x smoke-test.gdb

continue

if $_isvoid($_exitcode)
  echo FAILED: the firmware stopped before it exited.\n
  monitor why
  backtrace 10
  quit 134
end

printf "The firmware exited with status %d.\n", $_exitcode
quit $_exitcode
