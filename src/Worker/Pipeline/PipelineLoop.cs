using System.Collections.Concurrent;
using System.Diagnostics;
using System.Threading.Channels;
using LHGstore.Engine.Ledger;

namespace LHGstore.Worker.Pipeline;

/// <summary>
/// The one thread that drives every shard of a worker, with the partition threads as its crew. Between two batches it
/// runs what other threads have posted and gives pending work a bounded turn, so everything sees a graph of whole
/// batches. A batch that is long to search becomes pending work itself, and its shard takes no other meanwhile.
/// </summary>
internal sealed class PipelineLoop(int partitions, PipelineCounters counters) : IDisposable
{
    public const int QueuedBatches = 8;
    public const int MaxQueuedQueries = 64;

    private static readonly TimeSpan LongestTurn = TimeSpan.FromMilliseconds(2);
    private static readonly TimeSpan LongestBurst = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LongestSleep = TimeSpan.FromMilliseconds(25);

    private readonly BatchQueue<Shard, ShardBatch> _batches = new(QueuedBatches);
    private readonly Channel<Action> _queries = Channel.CreateBounded<Action>(MaxQueuedQueries);
    private readonly ConcurrentQueue<Action> _commands = new();
    private readonly ConcurrentStack<ShardBatch> _pool = new();
    private readonly ManualResetEventSlim _wake = new(false, spinCount: 0);
    private readonly PartitionCrew _crew = new(partitions);
    private readonly List<Shard> _shards = [];
    private bool _isClosed;

    public int QueueDepth => _batches.Count;

    /// <summary>For posted work only.</summary>
    public IReadOnlyList<Shard> Shards => _shards;

    public int QueueDepthOf(Shard shard) => _batches.CountOf(shard);

    public ShardBatch RentBatch() => _pool.TryPop(out var batch) ? batch : new ShardBatch();

    /// <summary>A backlog fills every batch that the queue can hold, and steady input needs two.</summary>
    public void DropSpareBatches() => _pool.Clear();

    public bool TryEnqueue(Shard shard, ShardBatch batch)
    {
        var isQueued = _batches.TryAdd(shard, batch, isSmall: !batch.Input.IsFull);
        Wake();
        return isQueued;
    }

    /// <summary>Completes when the queue has room.</summary>
    public Task WaitForRoomAsync() => _batches.WaitForRoomAsync();

    /// <summary>
    /// Runs the action before any batch that is queued later. Only the supervisor posts, a few at a time.
    /// </summary>
    public Task<T> Post<T>(Func<T> action)
    {
        var done = new TaskCompletionSource<T>(TaskCreationOptions.RunContinuationsAsynchronously);
        _commands.Enqueue(() => done.SetResult(action()));
        Wake();
        return done.Task;
    }

    public void Post(Action action)
    {
        _commands.Enqueue(action);
        Wake();
    }

    public void Add(Shard shard) => Post(() =>
    {
        shard.Detector.Ledger.Crew = _crew;
        _shards.Add(shard);
    });

    /// <summary>Once this completes the shard is the caller's again, and its queued batches are dropped.</summary>
    public Task Remove(Shard shard) => Post(() => _shards.Remove(shard));

    /// <summary>
    /// Reads the shards between two batches. Ingestion waits meanwhile, so a query must bound its own work.
    /// </summary>
    /// <exception cref="WorkerBusyException">Too many queries are waiting.</exception>
    public Task<T> QueryAsync<T>(Func<IReadOnlyList<Shard>, T> query, CancellationToken cancellation)
    {
        // A task keeps what its action throws, so a faulty query fails its own request and nothing else.
        var task = new Task<T>(() => query(_shards), cancellation, TaskCreationOptions.RunContinuationsAsynchronously);
        if (!_queries.Writer.TryWrite(() => TryRun(task)))
        {
            throw new WorkerBusyException();
        }

        Wake();
        return task.WaitAsync(cancellation);
    }

    /// <summary>
    /// For posted work only. Batches that still wait are left to the next start, so that a checkpoint can be cut.
    /// </summary>
    public void StopTakingBatches() => _isClosed = true;

    public void Wake() => _wake.Set();

    public void Run(CancellationToken cancellation)
    {
        var lastBatchTook = TimeSpan.Zero;
        var lastBatchEnded = Stopwatch.GetTimestamp();
        var lastFreeAt = lastBatchEnded;
        while (!cancellation.IsCancellationRequested)
        {
            _wake.Reset();
            var hasBatch = _batches.TryPeek(out var next) && !_isClosed;
            while (_commands.TryDequeue(out var command))
            {
                command();
            }

            var worked = _queries.Reader.TryRead(out var query);
            query?.Invoke();

            // Pending work has the time between batches. It gives way to a burst, but gets a share once it has waited
            // long.
            if (hasBatch && (next.Shard.CanTakeBatch || !_shards.Contains(next.Shard)))
            {
                // The batch is taken first, so that the input thread has work while this one needs no other core.
                _batches.RemovePeeked();
                if (Stopwatch.GetElapsedTime(lastFreeAt) > LongestBurst)
                {
                    StepShards(Min(lastBatchTook / 4, LongestTurn));
                }

                var started = Stopwatch.GetTimestamp();
                counters.NoteStall(Stopwatch.GetElapsedTime(Math.Max(lastBatchEnded, next.Batch.QueuedAt), started));
                Apply(next.Shard, next.Batch);
                lastBatchEnded = Stopwatch.GetTimestamp();
                lastBatchTook = Stopwatch.GetElapsedTime(started, lastBatchEnded);
                continue;
            }

            var hasMoreToDo = StepShards(TimeSpan.Zero);
            lastFreeAt = hasMoreToDo ? lastFreeAt : Stopwatch.GetTimestamp();
            if (!worked && !hasMoreToDo && !(hasBatch && next.Shard.CanTakeBatch))
            {
                _wake.Wait(LongestSleep, CancellationToken.None);
            }
        }
    }

    public void Dispose() => _crew.Dispose();

    private static TimeSpan Min(TimeSpan left, TimeSpan right) => left < right ? left : right;

    private static void TryRun(Task task)
    {
        try
        {
            task.RunSynchronously(TaskScheduler.Default);
        }
        catch (InvalidOperationException) when (task.IsCanceled)
        {
            // Its caller has gone.
        }
    }

    private void Apply(Shard shard, ShardBatch batch)
    {
        if (_shards.Contains(shard))
        {
            shard.Apply(batch);
        }

        batch.Clear();
        _pool.Push(batch);
    }

    private bool StepShards(TimeSpan turn)
    {
        var started = Stopwatch.GetTimestamp();
        bool worked;
        do
        {
            worked = false;
            foreach (var shard in _shards)
            {
                worked |= shard.Step();
            }
        }
        while (worked && Stopwatch.GetElapsedTime(started) < turn);
        return worked;
    }
}

internal sealed class WorkerBusyException()
    : Exception($"More than {PipelineLoop.MaxQueuedQueries} queries are waiting.");
