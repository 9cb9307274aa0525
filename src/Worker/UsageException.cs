namespace LHGstore.Worker;

/// <summary>Wrong arguments, wrong settings or unreadable input. Shown as its message alone, with exit code 2.</summary>
internal sealed class UsageException(string message, Exception? cause = null) : Exception(message, cause);
