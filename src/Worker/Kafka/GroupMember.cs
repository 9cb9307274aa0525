using Confluent.Kafka;
using LHGstore.Worker.Pipeline;
using LHGstore.Worker.Settings;

namespace LHGstore.Worker.Kafka;

/// <summary>
/// This worker's place in its consumer group, which decides who owns each input partition and nothing else. The records
/// come through <see cref="InputConsumer"/>, because a standby and the owner of a whole topic need more than they are assigned.
/// </summary>
internal sealed class GroupMember : IDisposable
{
    private readonly IConsumer<Ignore, Ignore> _consumer;
    private readonly KafkaConnections _connections;
    private readonly Dictionary<int, Lease> _leases = [];
    private readonly List<TopicPartition> _toPause = [];
    private readonly string _topic;
    private readonly string _group;

    public GroupMember(KafkaSettings settings, KafkaConnections connections)
    {
        (_topic, _group, _connections) = (settings.Topics.Transactions, settings.GroupId, connections);
        Dictionary<string, string> defaults = new() { ["auto.offset.reset"] = "latest", ["topic.metadata.refresh.interval.ms"] = "5000" };

        // A fetch slips out between an assignment and its pause, and the takeover's requests queue behind it.
        defaults["fetch.wait.max.ms"] = "10";

        // Under Kafka 4's own protocol the broker decides these, and the client refuses them.
        if (settings.Client.GetValueOrDefault("group.protocol") != "consumer")
        {
            defaults["partition.assignment.strategy"] = "cooperative-sticky";
            defaults["session.timeout.ms"] = "6000";
            defaults["heartbeat.interval.ms"] = "500";
        }

        _consumer = KafkaClients.Build(connections.Consumer<Ignore, Ignore>(defaults)
            .SetPartitionsAssignedHandler((_, partitions) => OnAssigned(partitions))
            .SetPartitionsRevokedHandler((_, partitions) => OnLost(partitions))
            .SetPartitionsLostHandler((_, partitions) => OnLost(partitions))
            .Build);
    }

    public bool HasJoined { get; private set; }

    /// <summary>By input partition. Each assignment is a new lease.</summary>
    public IReadOnlyDictionary<int, Lease> Leases => _leases;

    public void Join() => _consumer.Subscribe(_topic);

    /// <summary>Leases begin and end only inside this call.</summary>
    public void Poll(TimeSpan timeout)
    {
        try
        {
            _consumer.Consume(timeout);
        }
        catch (ConsumeException error) when (error.Error.Code is ErrorCode.GroupAuthorizationFailed or ErrorCode.InvalidSessionTimeout
            or ErrorCode.InconsistentGroupProtocol or ErrorCode.InvalidGroupId)
        {
            throw new WorkerFailureException($"Kafka does not let the worker join the group {_group}: {error.Error.Reason}", error);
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
    }

    public WatermarkOffsets Watermarks(string topic, int partition) =>
        _consumer.QueryWatermarkOffsets(new TopicPartition(topic, partition), TopicCatalog.RequestTimeout);

    /// <summary>The first input record written no longer ago than this; negative where the broker knows of none.</summary>
    public long FirstOffsetWithin(TimeSpan age, int partition)
    {
        var since = Math.Max(0, DateTimeOffset.UtcNow.ToUnixTimeMilliseconds() - (long)age.TotalMilliseconds);
        var asked = new TopicPartitionTimestamp(_topic, partition, new Timestamp(since, TimestampType.CreateTime));
        return _consumer.OffsetsForTimes([asked], TopicCatalog.RequestTimeout)[0].Offset;
    }

    public Dictionary<int, long> Committed(IEnumerable<int> partitions) =>
        _consumer.Committed(partitions.Select(partition => new TopicPartition(_topic, partition)), TopicCatalog.RequestTimeout)
            .Where(committed => committed.Offset >= 0)
            .ToDictionary(committed => committed.Partition.Value, committed => committed.Offset.Value);

    public void Commit(IEnumerable<KeyValuePair<int, long>> offsets) =>
        _consumer.Commit(offsets.Select(offset => new TopicPartitionOffset(_topic, offset.Key, offset.Value)));

    /// <summary>Leaves the group at once, so that another member need not wait for the session to time out.</summary>
    public void Dispose()
    {
        try
        {
            _consumer.Close();
        }
        catch (KafkaException)
        {
            // Then the session times out instead.
        }

        _consumer.Dispose();
    }

    private List<TopicPartitionOffset> OnAssigned(List<TopicPartition> partitions)
    {
        HasJoined = true;
        partitions.ForEach(partition => _leases[partition.Partition] = new Lease(Guid.NewGuid().ToString("N")));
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
