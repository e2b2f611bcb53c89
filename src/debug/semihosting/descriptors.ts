/** The firmware's open files. Each host numbers its own, so two hosts may give the same number. */
import { Errno, failure, type FileCall, type FileHost, type FileReply, STDERR } from './calls.ts';

type Answer = ReturnType<FileHost['call']>;

function onReply(answer: Answer, finish: (reply: FileReply) => FileReply): Answer {
  return answer instanceof Promise ? answer.then(finish) : answer && finish(answer);
}

export class Descriptors {
  /** By the firmware's number. One whose host has left stays taken, so that it never comes to mean another file. */
  private readonly files = new Map<number, { readonly host: FileHost; readonly fd: number }>();

  /** Offers `host` a call that names no open file. A file that it opens gets the lowest free number. */
  offer(host: FileHost | null | undefined, call: FileCall): Answer {
    if (!host || call.name !== 'open') return host?.call(call);
    return onReply(host.call(call), (reply) => {
      if (reply.result < 0) return reply;
      let free = STDERR + 1;
      while (this.files.has(free)) free++;
      this.files.set(free, { host, fd: reply.result });
      return { ...reply, result: free };
    });
  }

  /** Passes a call on an open file to the host that opened it. */
  pass(call: Extract<FileCall, { fd: number }>): Answer {
    const file = this.files.get(call.fd);
    return onReply(file?.host.call({ ...call, fd: file.fd }) ?? failure(Errno.EBADF), (reply) => {
      if (call.name === 'close' && reply.errno !== Errno.EINTR) this.files.delete(call.fd);
      return reply;
    });
  }

  clear(): void {
    this.files.clear();
  }
}
