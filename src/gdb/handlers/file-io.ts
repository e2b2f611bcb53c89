/** Passes the firmware's semihosting calls to GDB, which does them on its own host. */
import { Errno, type FileCall, type FileHost, type FileReply, type GuestString } from '../../debug/index.ts';
import { FAILED, type Feature } from '../feature.ts';
import type { Session } from '../session.ts';

const STDIN = 0;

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

export function fileIoFeature(session: Session): Feature {
  const { target, execution } = session;
  const previous = target.semihosting.client;
  const opened = new Set<number>();
  let pending: { call: FileCall; resolve: (reply: FileReply) => void } | undefined;

  /** Console output is left to `O` packets, which need no round trip and which every client understands. */
  function isForGdb(call: FileCall): boolean {
    return !('fd' in call) || opened.has(call.fd) || (call.name === 'read' && call.fd === STDIN);
  }

  const host: FileHost = {
    call(call) {
      if (!execution.waiting || !isForGdb(call)) return previous?.call(call);
      return new Promise((resolve) => {
        pending = { call, resolve };
        execution.beginCall(request(call));
      });
    },
  };
  target.semihosting.client = host;
  session.onClose(() => {
    if (target.semihosting.client === host) target.semihosting.client = previous;
    // The firmware makes the call again when it is resumed.
    pending?.resolve({ result: -1, errno: Errno.EINTR, interrupted: true });
  });

  return {
    handlers: {
      F: (reply) => {
        if (!pending) return FAILED;
        const { call, resolve } = pending;
        pending = undefined;
        if (call.name === 'open' && reply.result >= 0) opened.add(reply.result);
        if (call.name === 'close') opened.delete(call.fd);
        return void resolve({ ...reply, interrupted: execution.endCall() || reply.interrupted });
      },
    },
  };
}
