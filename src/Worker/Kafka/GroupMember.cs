using System.Diagnostics;
using Confluent.Kafka;
using LHGstore.Worker.Delivery;
using LHGstore.Worker.Settings;

namespace LHGstore.Worker.Kafka;

/// <summary>
/// This worker's place in its consumer group, which decides who owns each input partition and nothing else. The
/// records come through <see cref="InputConsumer"/>, because a standby and the owner of a whole topic need more than
/// they are assigned.
/// </summary>
internal sealed class GroupMember : IDisposable
{
    private static readonly TimeSpan LongestJoin = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan LongestWithdrawal = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan WithdrawalPoll = TimeSpan.FromMilliseconds(20);

    private readonly Func<IConsumer<Ignore, Ignore>> _connect;
    private readonly KafkaConnections _connections;
    private readonly Dictionary<int, Lease> _leases = [];
    private readonly List<TopicPartition> _toPause = [];
    private readonly string _topic;
    private readonly string _group;
    private readonly bool _isLedByBroker;
    private IConsumer<Ignore, Ignore> _consumer;
    private bool _hasPolled;
    private long? _firstTriedAt;
    private bool _wasAssigned;

    public GroupMember(KafkaSettings settings, KafkaConnections connections)
    {
        (_topic, _group, _connections) = (settings.Topics.Transactions, settings.GroupId, connections);
        Dictionary<string, string> defaults = new()
        {
            ["auto.offset.reset"] = "latest",
            ["topic.metadata.refresh.interval.ms"] = "5000",

            // A fetch slips out between an assignment and its pause, and the takeover's requests queue behind it.
            ["fetch.wait.max.ms"] = "10",
        };

        // Under Kafka 4's own protocol the broker decides these, and the client refuses them.
        _isLedByBroker = settings.Is("group.protocol", "consumer");
        if (!_isLedByBroker)
        {
            defaults["partition.assignment.strategy"] = "cooperative-sticky";
            defaults["heartbeat.interval.ms"] = "500";
        }

        _connect = () => KafkaClients.Build(connections.Consumer<Ignore, Ignore>(defaults)
            .SetPartitionsAssignedHandler((_, partitions) => OnAssigned(partitions))
            .SetPartitionsRevokedHandler((_, partitions) => OnLost(partitions))
            .SetPartitionsLostHandler((_, partitions) => OnLost(partitions))
            .Build);

        // At once, so that properties which a consumer refuses show before any broker has answered.
        _consumer = _connect();
    }

    /// <summary>As of the last poll. It ends when the session times out, or the group throws this member out.</summary>
    public bool IsInGroup { get; private set; }

    /// <summary>The likely reason why it has not got in yet, if there is one.</summary>
    public string? Hindrance => _isLedByBroker && _firstTriedAt is { } at && Stopwatch.GetElapsedTime(at) > LongestJoin
        ? "the broker does not answer to Kafka:Client:group.protocol=consumer, which needs Kafka 4"
        : null;

    /// <summary>By input partition. Each assignment is a new lease.</summary>
    public IReadOnlyDictionary<int, Lease> Leases => _leases;

    public void Join()
    {
        _firstTriedAt = Stopwatch.GetTimestamp();
        _consumer.Subscribe(_topic);
    }

    /// <summary>Gives up every lease. It may join again.</summary>
    public void Leave()
    {
        OnLost([.. _leases.Keys.Select(partition => new TopicPartitionOffset(_topic, partition, Offset.Unset))]);
        (_wasAssigned, _firstTriedAt) = (false, null);
        _consumer.Unsubscribe();
    }

    /// <summary>Leases begin and end only in this call, <see cref="Leave"/> and <see cref="RenewLeases"/>.</summary>
    public void Poll(TimeSpan timeout)
    {
        if (!_hasPolled && _connections.IsEmbedded)
        {
            // Its session was chosen before the kind of broker was known.
            _consumer.Dispose();
            _consumer = _connect();
        }

        _hasPolled = true;
        try
        {
            _consumer.Consume(timeout);
        }
        catch (ConsumeException error) when (error.Error.Code is ErrorCode.GroupAuthorizationFailed
            or ErrorCode.InvalidSessionTimeout or ErrorCode.InconsistentGroupProtocol or ErrorCode.InvalidGroupId)
        {
            throw new WorkerFailureException(
                $"Kafka does not let the worker join the group {_group}: {error.Error.Reason}", error);
        }
        catch (ConsumeException error) when (_isLedByBroker && error.Error.Code == ErrorCode.Local_Fatal)
        {
            throw new WorkerFailureException(
                $"Kafka does not let the worker join the group {_group}: {error.Error.Reason}. "
                + "Kafka:Client:group.protocol=consumer needs Kafka 4.",
                error);
        }
        catch (ConsumeException error)
        {
            _connections.NoteRetry("Joining the group", error.Error);
        }

        if (_toPause.Count > 0)
        {
            _consumer.Pause(_toPause);
            _toPause.Clear();
        }

        // Where the broker leads, no handler hears of an empty assignment, and the client makes up its own id.
        IsInGroup = _isLedByBroker
            ? Librdkafka.GenerationOf(_consumer) > 0
            : _wasAssigned &= !string.IsNullOrEmpty(_consumer.MemberId);
        _firstTriedAt = IsInGroup ? null : _firstTriedAt;
    }

    /// <summary>Ends every lease and begins another in its place, so that each shard is taken over afresh.</summary>
    public void RenewLeases()
    {
        foreach (var (partition, lease) in _leases.ToList())
        {
            lease.Lose();
            _leases[partition] = Lease.New();
        }
    }

    /// <summary>One request for each leader.</summary>
    /// <param name="partitions">Each must have a leader.</param>
    /// <param name="end">The beginning or the end.</param>
    public List<TopicPartitionOffset> OffsetsAt(IEnumerable<TopicPartition> partitions, Offset end) =>
        _consumer.OffsetsForTimes(
            partitions.Select(each => new TopicPartitionTimestamp(each, new Timestamp(end, TimestampType.CreateTime))),
            TopicAdmin.RequestTimeout);

    public Dictionary<int, long> Committed(IEnumerable<int> partitions) => _consumer
        .Committed(partitions.Select(partition => new TopicPartition(_topic, partition)), TopicAdmin.RequestTimeout)
        .Where(committed => committed.Offset >= 0)
        .ToDictionary(committed => committed.Partition.Value, committed => committed.Offset.Value);

    public void Commit(IEnumerable<KeyValuePair<int, long>> offsets) =>
        _consumer.Commit(offsets.Select(offset => new TopicPartitionOffset(_topic, offset.Key, offset.Value)));

    /// <summary>Leaves the group at once, so that another member need not wait for the session to time out.</summary>
    public void Dispose()
    {
        try
        {
            Withdraw();
            _consumer.Close();
        }
        catch (KafkaException)
        {
            // Then the session times out instead.
        }

        _consumer.Dispose();
    }

    /// <summary>
    /// Closing serves the rebalances that are still queued. Where there are two, the first ends the client's group, and
    /// the second then waits for that group for ever. So they are served before, while the group is there.
    /// </summary>
    private void Withdraw()
    {
        _consumer.Unsubscribe();
        var started = Stopwatch.GetTimestamp();
        do
        {
            try
            {
                _consumer.Consume(WithdrawalPoll);
            }
            catch (ConsumeException)
            {
                // An error that was still queued must not keep it from closing.
            }
        }
        while (_consumer.Assignment.Count > 0 && Stopwatch.GetElapsedTime(started) < LongestWithdrawal);
    }

    private List<TopicPartitionOffset> OnAssigned(List<TopicPartition> partitions)
    {
        _wasAssigned = true;
        partitions.ForEach(partition => _leases[partition.Partition] = Lease.New());
        _toPause.AddRange(partitions);
        return partitions.ConvertAll(partition => new TopicPartitionOffset(partition, Offset.End));
    }

    private void OnLost(List<TopicPartitionOffset> partitions)
    {
        foreach (var partition in partitions)
        {
            _toPause.Remove(partition.TopicPartition);
            _leases.Remove(partition.Partition, out var lease);
            lease?.Lose();
        }
    }
}
