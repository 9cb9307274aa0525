namespace LHGstore.Worker.Delivery;

/// <summary>
/// Messages that wait to be sent, in rounds. Alerts and scores go in the next round, while a pass's thousands of paths
/// go a few at a time, so that they hold up no alert. All of one topic take the same lane, and so keep their order.
/// One thread adds, and one other takes.
/// </summary>
internal sealed class OutputQueue
{
    /// <summary>It takes more all the same: one batch's messages must all be added, however many they are.</summary>
    public const long MaxWeight = 64 << 20;

    public const int MaxRoundWeight = 8 << 20;

    /// <summary>A millisecond or two of writing and compressing.</summary>
    public const int UnhurriedRoundWeight = 128 << 10;

    private const int LongWeight = 4 * UnhurriedRoundWeight;

    // Not concurrent queues: a peek keeps those from clearing their slots, and sent messages then survive collections.
    private readonly Queue<Entry> _urgent = new();
    private readonly Queue<Entry> _unhurried = new();
    private readonly Lock _gate = new();
    private TaskCompletionSource? _waiter;
    private long _published;
    private long _acknowledged;
    private long _weight;
    private long _roundWeight;
    private long _unhurriedWeight;

    /// <inheritdoc cref="IOutput.Published"/>
    public long Published => Volatile.Read(ref _published);

    /// <inheritdoc cref="IOutput.Acknowledged"/>
    public long Acknowledged => Volatile.Read(ref _acknowledged);

    public bool IsFull => Volatile.Read(ref _weight) > MaxWeight;

    /// <summary>Several rounds' worth waits in the slow lane.</summary>
    public bool IsLong => Volatile.Read(ref _unhurriedWeight) > LongWeight;

    public void Add(OutputMessage message, Lease lease)
    {
        TaskCompletionSource? waiter;
        lock (_gate)
        {
            _weight += message.Weight;
            _unhurriedWeight += message.IsUrgent ? 0 : message.Weight;
            (message.IsUrgent ? _urgent : _unhurried).Enqueue(new Entry(message, lease, ++_published));
            (waiter, _waiter) = (_waiter, null);
        }

        waiter?.SetResult();
    }

    /// <summary>Completes once there is something to take.</summary>
    public Task WaitAsync()
    {
        lock (_gate)
        {
            return _urgent.Count + _unhurried.Count > 0
                ? Task.CompletedTask
                : (_waiter ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;
        }
    }

    /// <summary>The next round's messages. <see cref="FinishRound"/> must come before the one after it.</summary>
    public List<(OutputMessage Message, Lease Lease)> TakeRound()
    {
        List<(OutputMessage, Lease)> round = [];
        lock (_gate)
        {
            TakeFrom(_urgent, MaxRoundWeight, round);

            // Short rounds send less in a second, so they grow with the queue.
            var share = Math.Clamp(_weight / 8, UnhurriedRoundWeight, MaxRoundWeight);
            TakeFrom(_unhurried, _roundWeight + share, round);
        }

        return round;
    }

    /// <summary>Each message of the round is stored, or need no longer be.</summary>
    public void FinishRound()
    {
        lock (_gate)
        {
            (_weight, _roundWeight) = (_weight - _roundWeight, 0);
            _acknowledged = Math.Min(LastBefore(_urgent), LastBefore(_unhurried));
        }
    }

    private long LastBefore(Queue<Entry> lane) => lane.TryPeek(out var next) ? next.Number - 1 : _published;

    private void TakeFrom(Queue<Entry> lane, long untilWeight, List<(OutputMessage, Lease)> round)
    {
        while (_roundWeight < untilWeight && lane.TryPeek(out var next)
            && (next.Message is not StatsMessage || next.Number == _acknowledged + 1))
        {
            lane.Dequeue();
            _roundWeight += next.Message.Weight;
            _unhurriedWeight -= next.Message.IsUrgent ? 0 : next.Message.Weight;
            round.Add((next.Message, next.Lease));
        }
    }

    private readonly record struct Entry(OutputMessage Message, Lease Lease, long Number);
}
