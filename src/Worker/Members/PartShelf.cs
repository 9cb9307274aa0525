using System.Collections.Frozen;
using LHGstore.Analytics.Cluster;
using LHGstore.Worker.Cluster;

namespace LHGstore.Worker.Members;

/// <summary>The parts that this member holds. Any thread may call it.</summary>
internal sealed class PartShelf(PartServices services)
{
    private readonly Lock _gate = new();

    // Parts block, and Orleans' probes need the thread pool too. So parts get one thread a core, and no more.
    // What a part starts and waits for must not queue behind it, so the scheduler is hidden.
    private readonly TaskFactory _work = new(
        CancellationToken.None,
        TaskCreationOptions.HideScheduler,
        TaskContinuationOptions.None,
        new ConcurrentExclusiveSchedulerPair(TaskScheduler.Default, Environment.ProcessorCount).ConcurrentScheduler);

    private volatile FrozenDictionary<int, Part> _parts = FrozenDictionary<int, Part>.Empty;

    public int[] Held => [.. _parts.Keys.Order()];

    public long Transfers => _parts.Values.Sum(part => part.Status.Transfers);

    public long Bytes => _parts.Values.Sum(part => part.Status.ReservedBytes);

    /// <summary>Waking a thread costs more than most requests do, so a task takes parts until none is left.</summary>
    public async Task<byte[][]> CallAsync(int[] indexes, byte[][] requests)
    {
        var (parts, replies, taken) = (_parts, new byte[indexes.Length][], 0);
        void Serve()
        {
            for (int at; (at = Interlocked.Increment(ref taken) - 1) < indexes.Length;)
            {
                replies[at] = parts.TryGetValue(indexes[at], out var part)
                    ? part.Handle(requests[at])
                    : PartServer.Refusal("has moved");
            }
        }

        var tasks = new Task[Math.Min(indexes.Length, Environment.ProcessorCount)];
        for (var i = 0; i < tasks.Length; i++)
        {
            tasks[i] = _work.StartNew(Serve);
        }

        await Task.WhenAll(tasks).ConfigureAwait(false);
        return replies;
    }

    /// <summary>Drops the other parts, once their calls have ended, and starts blank those that it lacks.</summary>
    public void Keep(IReadOnlyCollection<int> indexes)
    {
        lock (_gate)
        {
            var before = _parts;
            _parts = indexes.ToFrozenDictionary(
                index => index, index => before.GetValueOrDefault(index) ?? new Part(index, services));
            foreach (var dropped in before.Values.Except(_parts.Values))
            {
                dropped.Dispose();
            }
        }
    }
}
