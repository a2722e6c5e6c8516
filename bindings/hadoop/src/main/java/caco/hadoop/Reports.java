package caco.hadoop;

import java.io.IOException;
import java.util.Locale;

/** The exit statuses of the commands, which are those of {@code caco}, and the text of failures. */
final class Reports {
  static final int DONE = 0;
  static final int DAMAGED = 1;
  static final int FAILED = 2;
  static final int LOST = 3;

  private Reports() {}

  static int status(IOException failure) {
    return failure instanceof LostDataException ? LOST : FAILED;
  }

  /** Returns a failure and its cause in words, with the way out if the cause is safe mode. */
  static String describe(Throwable failure) {
    Throwable cause = failure.getCause();
    String text = message(failure);
    if (cause != null && !text.contains(message(cause))) {
      text += " (" + cause.getClass().getSimpleName() + ": " + message(cause) + ")";
    }
    return text.contains("Name node is in safe mode") ? text + " " + SafeMode.WAY_OUT : text;
  }

  /** Returns the message without the stack trace that a NameNode appends. */
  static String message(Throwable failure) {
    String message = failure.getMessage() == null ? failure.toString() : failure.getMessage();
    return message.split("\\R\\s*at ", 2)[0].replaceAll("\\R", " ").trim();
  }

  /** Escapes control characters, so that a file's name cannot end a line or steer a terminal. */
  static String shown(String line) {
    StringBuilder text = new StringBuilder();
    for (char letter : line.toCharArray()) {
      text.append(
          Character.isISOControl(letter)
              ? String.format(Locale.ROOT, "\\x%02x", (int) letter)
              : letter);
    }
    return text.toString();
  }
}
