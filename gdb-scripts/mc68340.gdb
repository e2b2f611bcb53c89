# Commands for mc68340-gdbserver. They need GDB 11 or later, and no Python.
#
#   gdb-multiarch -x mc68340.gdb firmware.elf -ex connect
#
# "help user-defined" lists them.

define connect
  dont-repeat
  if $argc == 0
    target extended-remote 127.0.0.1:3333
  else
    target extended-remote $arg0
  end
end
document connect
Connect to the server: connect [HOST:PORT]. The default is 127.0.0.1:3333.
end

define refresh-target
  maintenance flush register-cache
  maintenance flush dcache
end
document refresh-target
Make GDB read registers and memory again, after a monitor command has changed them.
end

# After "monitor flushing", the server leaves out its reminder to do that.

define reset
  dont-repeat
  monitor flushing reset
  refresh-target
  frame
end
document reset
Reset the chip and halt at its first instruction. Memory is kept.
end

define reload
  dont-repeat
  monitor flushing reset
  refresh-target
  load
  # "load" sets only pc. A second reset takes the stack pointer from the new vector table.
  set $_mc68340_entry = (unsigned) $pc
  monitor flushing reset
  refresh-target
  set $pc = $_mc68340_entry
  frame
end
document reload
Reset the chip, load GDB's program into it, and halt at the entry point.
end

define goto
  dont-repeat
  monitor flushing goto $arg0
  refresh-target
  frame
end
document goto
Go to a point in history: goto CLOCK|BOOKMARK|start|end.
end

define snapshot
  dont-repeat
  monitor flushing snapshot $arg0 $arg1
  refresh-target
end
document snapshot
Save the whole machine to a file, or bring it back: snapshot save|restore FILE.
end

define why
  monitor why
end
document why
Explain why the target stopped.
end

define cycles
  monitor cycles
end
document cycles
Show the clock count, and how far it has moved since last asked.
end

define module
  if $argc == 0
    monitor module
  end
  if $argc == 1
    monitor module $arg0
  end
  if $argc > 1
    monitor module $arg0 $arg1
  end
end
document module
Show a module's registers, decoded: module [NAME [REGISTER]].
end

define map
  monitor map
end
document map
Show what answers each address now.
end

define vectors
  monitor vectors
end
document vectors
Show the vector table.
end

define irqs
  monitor interrupts
end
document irqs
Show the interrupts that are enabled or pending.
end

# Scripts for 683xx boards call these, which were built into GDBs patched for BDM cables.

define bdm_reset
  reset
end
document bdm_reset
The same as "reset".
end

define bdm_restart
  monitor reset run
end
document bdm_restart
Reset the chip and let it run.
end

define bdm_stop
  monitor flushing halt
  refresh-target
end
document bdm_stop
Halt a target that runs while GDB is at its prompt.
end

define bdm_release
  monitor resume
end
document bdm_release
Let the target run while GDB stays at its prompt.
end

define bdm_status
  monitor why
end
document bdm_status
The same as "why".
end

define bdm_init
end
document bdm_init
Does nothing: there is no cable to set up.
end

define bdm_setdelay
end
document bdm_setdelay
Does nothing: there is no cable to slow down.
end

define bdm_setdebug
end
document bdm_setdebug
Does nothing. Start the server with DEBUG=mc68340:bdm to see BDM commands.
end

define bdm_timetocomeup
end
document bdm_timetocomeup
Does nothing: the chip is ready as soon as it is reset.
end

define bdm_autoreset
end
document bdm_autoreset
Does nothing: the server starts out of reset.
end
