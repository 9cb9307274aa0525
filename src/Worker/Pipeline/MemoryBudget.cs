using Microsoft.Extensions.Logging;

namespace LHGstore.Worker.Pipeline;

/// <summary>Watches the process's resident memory, native and managed alike, so that input stops before the kernel stops the worker.</summary>
/// <param name="mebibytes">Null takes the runtime's high-memory mark: 90% of the container's limit, or of the machine.</param>
/// <param name="logger">Told when the budget is reached.</param>
internal sealed partial class MemoryBudget(int? mebibytes, ILogger logger)
{
    private const int MillisecondsBetweenLooks = 50;

    private readonly long _bytes = (long?)mebibytes << 20 ?? GC.GetGCMemoryInfo().HighMemoryLoadThresholdBytes;
    private readonly Lock _gate = new();
    private long _lookedAt;
    private volatile bool _isReached;

    /// <summary>As of the last <see cref="Check"/>.</summary>
    public bool IsReached => _isReached;

    public string Advice =>
        $"The memory budget of {_bytes >> 20} MiB is used up. Restart with more memory, a higher Store:MemoryBudgetMiB or a shorter Store:Retention.";

    /// <returns>Whether the budget is reached.</returns>
    public bool Check()
    {
        lock (_gate)
        {
            if (Environment.TickCount64 - _lookedAt >= MillisecondsBetweenLooks)
            {
                _lookedAt = Environment.TickCount64;
                _isReached = _isReached ? Environment.WorkingSet > _bytes / 100 * 97 : Environment.WorkingSet > _bytes && IsStillOver();
            }

            return _isReached;
        }
    }

    private bool IsStillOver()
    {
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        var isOver = Environment.WorkingSet > _bytes / 100 * 97;
        if (isOver)
        {
            LogReached(Advice);
        }

        return isOver;
    }

    [LoggerMessage(LogLevel.Error, "{Advice} Input stops here, and waits in Kafka.")]
    private partial void LogReached(string advice);
}
