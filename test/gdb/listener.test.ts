import { Server } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { listen } from '../../src/listener.ts';
import { Connection } from '../support/rsp.ts';

async function echoPort(greets = false) {
  const seen = { clients: 0, bytes: '', warnings: [] as string[] };
  const listener = await listen({
    name: 'echo',
    port: 0,
    greets,
    accept(socket) {
      seen.clients++;
      if (greets) socket.write('hello');
      return (data) => {
        seen.bytes += data;
        socket.write(data);
      };
    },
    warn: (message) => seen.warnings.push(message),
  });
  onTestFinished(() => listener.close());
  return { seen, port: listener.port };
}

async function talk(port: number, text: string) {
  const client = await Connection.open(port);
  client.write(text);
  await client.received.next(text);
  return client;
}

test.each([false, true])(
  'a web request is dropped unread, however it is cut (greets: %s)',
  async (greets) => {
    const { seen, port } = await echoPort(greets);
    const client = await Connection.open(port);
    client.write('PO');
    await sleep(5);
    client.write('ST / HTTP/1.1\r\nHost: localhost\r\n\r\n$k#6b');
    await client.closed;
    expect(seen.bytes).toBe('');
    expect(seen.warnings).toEqual([
      'Dropped a connection to the port for echo: it opened with a web request.',
    ]);
  },
);

test('someone who types G is heard', async () => {
  const { seen, port } = await echoPort(true);
  await talk(port, 'G');
  expect(seen.bytes).toBe('G');
});

test('a second client is turned away, and the first carries on', async () => {
  const { seen, port } = await echoPort();
  const first = await talk(port, 'one');
  const second = await Connection.open(port);
  second.write('two');
  await second.closed;
  first.write('three');
  await first.received.next('three');
  expect(seen).toMatchObject({ clients: 1, bytes: 'onethree' });
});

test('a client may reconnect at once, and silent ones take no seat', async () => {
  const { seen, port } = await echoPort();
  await Connection.open(port);
  for (let round = 0; round < 3; round++) (await talk(port, 'x')).socket.destroy();
  expect(seen).toMatchObject({ clients: 3, warnings: [] });
});

test('a port in use gets one helpful line', async () => {
  const { port } = await echoPort();
  const again = listen({ name: 'GDB', port, accept: () => () => {}, warn() {} });
  await expect(again).rejects.toThrow(`Cannot open port ${port} for GDB: it is in use.`);
});

test('an address beyond loopback brings a warning', async () => {
  // The port is really on loopback; only what it reports is changed.
  vi.spyOn(Server.prototype, 'address').mockReturnValueOnce({ address: '0.0.0.0', family: 'IPv4', port: 1 });
  expect((await echoPort()).seen.warnings).toEqual([expect.stringContaining('no authentication')]);
});
