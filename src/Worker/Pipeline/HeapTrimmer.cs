using System.Diagnostics;
using LHGstore.Engine.Memory;

namespace LHGstore.Worker.Pipeline;

/// <summary>
/// Gives back what a backlog or a takeover has left in the managed heap and the C heap. The collector runs only when
/// something allocates, so a worker that has calmed down would otherwise keep its peak. The graph is in neither heap,
/// which keeps a full collection short.
/// </summary>
internal static class HeapTrimmer
{
    private const long CalmBytesPerSecond = 8 << 20;
    private const long LeastGrowthBytes = 32 << 20;

    /// <summary>After a collection, it waits this many times as long as that took.</summary>
    private const int RestPerPause = 500;

    /// <summary>The heaps are the whole process's, so only a program that is the worker turns it on.</summary>
    private static readonly bool IsOn = AppContext.TryGetSwitch("LHGstore.TrimHeaps", out var isOn) && isOn;
    private static readonly Lock Gate = new();

    private static long _nextLookAt;
    private static long _lookedAt;
    private static long _allocated;
    private static long _committed;

    /// <summary>Any thread may call it, as often as it likes.</summary>
    public static void Look()
    {
        lock (Gate)
        {
            var now = Environment.TickCount64;
            if (!IsOn || now < _nextLookAt)
            {
                return;
            }

            var allocated = GC.GetTotalAllocatedBytes();
            var isCalm = _lookedAt > 0 && allocated - _allocated < CalmBytesPerSecond * (now - _lookedAt) / 1000;
            (_lookedAt, _nextLookAt, _allocated) = (now, now + 1000, allocated);
            if (isCalm)
            {
                TrimIfGrown();
            }
        }
    }

    /// <summary>Call it when a backlog has been worked off: under steady input, no calm second may ever come.</summary>
    public static void TrimIfGrown()
    {
        lock (Gate)
        {
            if (IsOn && GC.GetGCMemoryInfo().TotalCommittedBytes > _committed + LeastGrowthBytes)
            {
                var started = Stopwatch.GetTimestamp();
                Trim();
                _committed = GC.GetGCMemoryInfo().TotalCommittedBytes;
                var rest = RestPerPause * Stopwatch.GetElapsedTime(started);
                _nextLookAt = Environment.TickCount64 + (long)rest.TotalMilliseconds;
            }
        }
    }

    public static void Trim()
    {
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        Pages.TrimCHeap();
    }
}
