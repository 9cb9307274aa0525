using LHGstore.Worker.Delivery;
using LHGstore.Worker.Input;
using LHGstore.Worker.Pipeline;
using LHGstore.Worker.Settings;
using Microsoft.Extensions.Logging.Abstractions;

namespace LHGstore.Worker.Tests.Simulation;

/// <summary>One life of a worker: the real decoder, shard and checkpoints, with every thread's next move made by the test.</summary>
internal sealed class Member : IOutput
{
    private readonly World _world;
    private readonly EventDecoder _decoder;
    private readonly long[] _next;
    private readonly Queue<(Func<CancellationToken, ValueTask> Write, TaskCompletionSource Done)> _writes = new();
    private TopicMirror? _published;
    private int _followed;

    public Member(
        World world,
        MemoryStorage storage,
        WorkerSettings settings,
        MemoryBudget? memory = null,
        Func<ShardServices, ShardServices>? adjust = null)
    {
        (_world, _decoder) = (world, new EventDecoder(settings.Input));
        var services = new ShardServices(settings, this, new PipelineCounters(NullLogger.Instance), QueueWrite, world, NullLogger.Instance) { SegmentBytes = 500 };
        services = adjust?.Invoke(services) ?? services;
        Shard = new Shard(null, storage, services with { Memory = memory ?? services.Memory }, CancellationToken.None);
        _next = [.. Enumerable.Range(0, world.Input.Length).Select(partition => Shard.RestoredOffsets?.GetValueOrDefault(partition) ?? 0)];
        Shard.Track(_next.Index().ToDictionary(), null, world.Ends);
    }

    public Shard Shard { get; }

    public Lease? Lease { get; private set; }

    public Queue<(OutputMessage Message, Lease Lease)> Unacknowledged { get; } = new();

    public long Published { get; private set; }

    public long Acknowledged => Published - Unacknowledged.Count;

    public bool IsFull => Unacknowledged.Count > 40;

    public bool IsBusy => Unacknowledged.Count > 20;

    public bool HasReadAll => InputProgress.HasReached(_next.Index().ToDictionary(), _world.Ends);

    public void Publish(OutputMessage message, Lease lease)
    {
        Published++;
        Unacknowledged.Enqueue((message, lease));
    }

    public void Read(int partition, int records)
    {
        if (!Shard.CanTakeBatch)
        {
            return;
        }

        var (batch, log) = (new ShardBatch(), _world.Input[partition]);
        for (; records > 0 && _next[partition] < log.Count; records--, _next[partition]++)
        {
            var origin = new RecordOrigin("transactions", partition, _next[partition], null, batch.Input.Events.AddText(log[(int)_next[partition]]));
            _decoder.Decode(batch.Input, origin, 0);
        }

        batch.Progress.AddRange(
            _next.Select((next, each) => new PartitionProgress(each, next, _world.Input[each].Count - next)));
        Shard.Apply(batch);
    }

    public void Send(int messages)
    {
        for (; messages > 0 && Unacknowledged.TryDequeue(out var next); messages--)
        {
            if (!next.Lease.IsLost)
            {
                _world.Land(next.Message, next.Lease);
            }
        }
    }

    public void Write()
    {
        if (_writes.TryDequeue(out var next))
        {
            var failure = Record.Exception(() => next.Write(CancellationToken.None).AsTask().GetAwaiter().GetResult());
            Assert.True(failure is null or IOException, $"{failure}");
            _ = failure is null ? next.Done.TrySetResult() : next.Done.TrySetException(failure);
        }
    }

    public void TakeOver(Lease lease)
    {
        StandBy();
        (_published, _followed) = (null, 0);
        Shard.TakeOver(Lease = lease, Follow().Claim(lease), _world.Ends);
    }

    public void StandBy()
    {
        if (Lease is not null)
        {
            Lease.Lose();
            (Lease, _published, _followed) = (null, null, 0);
            Shard.StandBy();
        }
    }

    public void Exchange()
    {
        if (Lease is null)
        {
            Shard.NoteCommitted(_world.Committed);
            return;
        }

        Shard.Correct(Follow().Take());

        // The group refuses the commit of a member that it has thrown out.
        _world.Committed = Lease == _world.Lease && Shard.Status.Delivered is { } delivered ? delivered : _world.Committed;
    }

    public async ValueTask CrashAsync()
    {
        while (_writes.TryDequeue(out var write))
        {
            write.Done.SetCanceled();
        }

        _decoder.Dispose();
        await Shard.DisposeAsync();
    }

    private TopicMirror Follow()
    {
        _published ??= _world.NewMirror();
        for (; _followed < _world.Output.Count; _followed++)
        {
            var (kind, record) = _world.Output[_followed];
            Assert.True(_published.Observe(kind, record));
        }

        return _published;
    }

    private Task QueueWrite(Func<CancellationToken, ValueTask> write)
    {
        var done = new TaskCompletionSource();
        _writes.Enqueue((write, done));
        return done.Task;
    }
}
