using System.Runtime.ExceptionServices;
using System.Threading.Channels;

namespace LHGstore.Engine.Ledger;

/// <summary>
/// One thread for each partition, fed by a bounded channel. The caller serves partition 0, and then takes back any job
/// that a thread has not yet started, so a busy machine costs parallelism and never a wait for the scheduler.
/// Any number of ledgers can share a crew, as long as one thread calls it.
/// </summary>
internal sealed class PartitionCrew : IDisposable
{
    private readonly Channel<Action<int>>[] _channels;
    private readonly Thread[] _threads;
    private readonly CountdownEvent _unfinished = new(0);
    private ExceptionDispatchInfo? _fault;

    public PartitionCrew(int partitions)
    {
        // Synchronous continuations wake the blocked thread directly, without a hop through the thread pool.
        var options = new BoundedChannelOptions(1) { SingleWriter = true, AllowSynchronousContinuations = true };
        _channels = [.. Enumerable.Range(1, partitions - 1).Select(_ => Channel.CreateBounded<Action<int>>(options))];
        _threads = [.. Enumerable.Range(1, partitions - 1).Select(Start)];
    }

    /// <summary>Runs the job once for each partition, on the calling thread where there is no crew.</summary>
    public static void Run(PartitionCrew? crew, int partitions, Action<int> job)
    {
        if (crew is not null && partitions > 1)
        {
            ArgumentOutOfRangeException.ThrowIfNotEqual(partitions, crew._channels.Length + 1);
            crew.Begin(job);
            crew.Finish(job);
            return;
        }

        for (var partition = 0; partition < partitions; partition++)
        {
            job(partition);
        }
    }

    /// <summary>Hands the job to the other threads. Nothing else may be asked of the crew before <see cref="Finish"/>.</summary>
    public void Begin(Action<int> job)
    {
        _unfinished.Reset(_channels.Length + 1);
        foreach (var channel in _channels)
        {
            // The last job was read before it was finished, so there is room.
            ObjectDisposedException.ThrowIf(!channel.Writer.TryWrite(job), this);
        }
    }

    /// <summary>Does the caller's share of the job that was begun, and waits for the rest.</summary>
    public void Finish(Action<int> job)
    {
        Execute(job, 0);
        for (var partition = _channels.Length; partition > 0; partition--)
        {
            TryServe(partition);
        }

        _unfinished.Wait();
        Interlocked.Exchange(ref _fault, null)?.Throw();
    }

    /// <summary>Waits for the threads, and so for a job that they have begun.</summary>
    public void Dispose()
    {
        Array.ForEach(_channels, channel => channel.Writer.TryComplete());
        Array.ForEach(_threads, thread => thread.Join());
        _unfinished.Dispose();
    }

    private Thread Start(int partition)
    {
        var thread = new Thread(() =>
        {
            while (_channels[partition - 1].Reader.WaitToReadAsync().AsTask().GetAwaiter().GetResult())
            {
                TryServe(partition);
            }
        })
        { IsBackground = true, Name = $"partition {partition}" };
        thread.Start();
        return thread;
    }

    private void TryServe(int partition)
    {
        if (_channels[partition - 1].Reader.TryRead(out var job))
        {
            Execute(job, partition);
        }
    }

    private void Execute(Action<int> job, int partition)
    {
        try
        {
            job(partition);
        }
        catch (Exception fault)
        {
            _fault = ExceptionDispatchInfo.Capture(fault);
        }
        finally
        {
            _unfinished.Signal();
        }
    }
}
