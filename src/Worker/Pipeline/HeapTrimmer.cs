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
    private const long StillBytesPerSecond = 1 << 20;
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
    private static long _leastCommitted = long.MaxValue;
    private static long _allocatedAtTrim;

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
            var perSecond = _lookedAt > 0 ? (allocated - _allocated) * 1000 / (now - _lookedAt) : long.MaxValue;
            (_lookedAt, _nextLookAt, _allocated) = (now, now + 1000, allocated);

            // What was live at the last collection may have died since, which leaves the heap as large as it was.
            var mayHaveShrunk = perSecond < StillBytesPerSecond && allocated > _allocatedAtTrim + LeastGrowthBytes;
            if (perSecond < CalmBytesPerSecond)
            {
                TrimIfAbove(mayHaveShrunk ? Math.Min(_leastCommitted, _committed) : _committed);
            }
        }
    }

    /// <summary>Call it when a backlog has been worked off: under steady input, no calm second may ever come.</summary>
    public static void TrimIfGrown()
    {
        lock (Gate)
        {
            TrimIfAbove(_committed);
        }
    }

    public static void Trim()
    {
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        Pages.TrimCHeap();
    }

    private static void TrimIfAbove(long committed)
    {
        if (IsOn && GC.GetGCMemoryInfo().TotalCommittedBytes > committed + LeastGrowthBytes)
        {
            var started = Stopwatch.GetTimestamp();
            Trim();
            (_committed, _allocatedAtTrim) = (GC.GetGCMemoryInfo().TotalCommittedBytes, GC.GetTotalAllocatedBytes());
            _leastCommitted = Math.Min(_leastCommitted, _committed);
            var rest = RestPerPause * Stopwatch.GetElapsedTime(started);
            _nextLookAt = Environment.TickCount64 + 1000 + (long)rest.TotalMilliseconds;
        }
    }
}
