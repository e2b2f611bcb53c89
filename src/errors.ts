/** A mistake in what the user gave us. Its message is all that they see, so it names the cause and the cure. */
export class UserError extends Error {
  override name = 'UserError';
}
