namespace LHGstore.Worker;

/// <summary>A failure while running whose cause is known. Shown as its message alone, with exit code 1.</summary>
internal sealed class WorkerFailureException(string message, Exception? cause = null) : Exception(message, cause);
