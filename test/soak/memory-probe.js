// Loaded into the server by the soak test. SIGUSR2 makes it report what it holds after a full collection.
import process from 'node:process';
import { setTimeout as sleep } from 'node:timers/promises';

process.on('SIGUSR2', async () => {
  globalThis.gc();
  // Buffers are freed a little after the objects that own them.
  await sleep(100);
  globalThis.gc();
  const handles = process.getActiveResourcesInfo().length;
  process.stderr.write(`memory ${JSON.stringify({ ...process.memoryUsage(), handles })}\n`);
});
