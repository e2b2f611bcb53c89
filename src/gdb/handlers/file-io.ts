/** Passes the firmware's semihosting calls to GDB, which does them on its own host. */
import { setImmediate as breathe } from 'node:timers/promises';
import {
  Errno,
  type FileCall,
  type FileHost,
  type FileReply,
  type GuestString,
  STDERR,
  STDIN,
} from '../../debug/index.ts';
import { FAILED, type Feature } from '../feature.ts';
import type { Session } from '../session.ts';

function argumentsOf(call: FileCall): (number | bigint | GuestString)[] {
  switch (call.name) {
    case 'open':
      return [call.path, call.flags, call.mode];
    case 'close':
    case 'isatty':
      return [call.fd];
    case 'read':
    case 'write':
      return [call.fd, call.buffer, call.count];
    case 'lseek':
      return [call.fd, call.offset, call.whence];
    case 'rename':
      return [call.path, call.newPath];
    case 'unlink':
      return [call.path];
    case 'stat':
      return [call.path, call.buffer];
    case 'fstat':
      return [call.fd, call.buffer];
  }
}

function request(call: FileCall): string {
  const fields = argumentsOf(call).map((value) =>
    typeof value === 'object'
      ? `${value.address.toString(16)}/${value.length.toString(16)}`
      : value.toString(16),
  );
  return [`F${call.name}`, ...fields].join(',');
}

/** Console output is left to `O` packets, which need no round trip and which every client understands. */
function isForGdb(call: FileCall): boolean {
  return !('fd' in call) || call.fd > STDERR || (call.name === 'read' && call.fd === STDIN);
}

export function fileIoFeature(session: Session): Feature {
  const { target, execution } = session;
  const previous = target.semihosting.client;
  let pending: ((reply: FileReply) => void) | undefined;
  let closed = false;

  const host: FileHost = {
    call(call) {
      if (closed || !execution.waiting || !isForGdb(call)) return previous?.call(call);
      return new Promise((resolve) => {
        pending = resolve;
        execution.beginCall(request(call));
      });
    },
  };
  target.semihosting.client = host;
  session.onClose(() => {
    closed = true;
    if (target.semihosting.client === host) target.semihosting.client = previous;
    // The firmware makes the call again when it is resumed.
    pending?.({ result: -1, errno: Errno.EINTR, interrupted: true });
  });

  return {
    handlers: {
      F: async (reply) => {
        const resolve = pending;
        if (!resolve) return FAILED;
        pending = undefined;
        resolve({ ...reply, interrupted: execution.endCall() || reply.interrupted });
        // The reply must be in the machine before a Ctrl-C that came with it halts the target.
        await breathe();
        return undefined;
      },
    },
  };
}
