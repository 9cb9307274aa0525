using System.Collections.Concurrent;
using System.Globalization;
using System.Text;
using System.Text.Json;
using Confluent.Kafka;
using LHGstore.Analytics.Fraud;
using LHGstore.Worker.Pipeline;
using LHGstore.Worker.Settings;
using Microsoft.Extensions.Logging;

namespace LHGstore.Worker.Kafka;

/// <summary>One shard's reading of the result topics, from their beginning.</summary>
internal sealed class OutputWatch(int? partition)
{
    public int? Partition => partition;

    public PublishedResults Results { get; } = new();

    /// <summary>The next offset to read.</summary>
    public ConcurrentDictionary<TopicPartition, long> Positions { get; } = new();

    public bool HasReached(IEnumerable<TopicPartitionOffset> ends) => ends.All(end => Positions.GetValueOrDefault(end.TopicPartition) >= end.Offset);
}

/// <summary>
/// Follows the result topics for as long as the worker runs: a standby learns what stands, and an owner learns what a
/// former owner got out too late. It also reads the latest stats messages, which say who owns each shard.
/// </summary>
internal sealed partial class OutputFollower(TopicSettings topics, KafkaConnections connections, ILogger logger) : IDisposable
{
    public const int WholeTopic = -1;

    /// <summary>librdkafka's RD_KAFKA_OFFSET_TAIL(1), which the .NET client has no name for.</summary>
    private static readonly Offset LastRecord = new(-2001);

    private readonly IConsumer<byte[]?, byte[]?> _consumer = KafkaClients.Build(connections.Consumer<byte[]?, byte[]?>(new()
    {
        ["auto.offset.reset"] = "earliest",
        ["enable.partition.eof"] = "true",
        ["fetch.wait.max.ms"] = "50",
        ["fetch.queue.backoff.ms"] = "10",
        ["fetch.error.backoff.ms"] = "100",
        ["fetch.max.bytes"] = "1048576",
        ["queued.min.messages"] = "5000",
    }).Build);

    private readonly ConcurrentQueue<Action> _commands = new();
    private readonly List<OutputWatch> _watches = [];
    private IReadOnlyList<TopicPartition> _partitions = [];
    private long _lastStatsTicks;
    private bool _mustRewind;
    private bool _hasWarned;

    /// <summary>By shard, or under <see cref="WholeTopic"/>.</summary>
    public ConcurrentDictionary<int, string> Owners { get; } = new();

    /// <summary>When the latest stats message was made, by its writer's clock.</summary>
    public DateTime LastStatsAt => new(Volatile.Read(ref _lastStatsTicks), DateTimeKind.Utc);

    /// <summary>The partitions of the result and stats topics.</summary>
    public void Follow(IReadOnlyList<TopicPartition> partitions) => _commands.Enqueue(() =>
    {
        _mustRewind |= !partitions.SequenceEqual(_partitions);
        _partitions = partitions;
    });

    public OutputWatch Watch(int? partition)
    {
        var watch = new OutputWatch(partition);
        _commands.Enqueue(() =>
        {
            _watches.Add(watch);
            _mustRewind = true;
        });
        return watch;
    }

    public void Forget(OutputWatch watch) => _commands.Enqueue(() => _watches.Remove(watch));

    public void Run(CancellationToken cancellation)
    {
        while (!cancellation.IsCancellationRequested)
        {
            while (_commands.TryDequeue(out var command))
            {
                command();
            }

            if (_mustRewind)
            {
                _mustRewind = false;
                _consumer.Assign(_partitions.Select(each => new TopicPartitionOffset(each, each.Topic == topics.Stats ? LastRecord : Offset.Beginning)));
            }

            try
            {
                if (_consumer.Consume(TimeSpan.FromMilliseconds(20)) is { } record)
                {
                    Take(record);
                }
            }
            catch (ConsumeException error) when (error.Error.Code == ErrorCode.TopicAuthorizationFailed)
            {
                throw new WorkerFailureException($"The worker must be able to read its own output topics: {error.Error.Reason}", error);
            }
            catch (ConsumeException error)
            {
                connections.NoteRetry("Reading the output topics", error.Error);
            }
        }
    }

    public void Dispose() => _consumer.Dispose();

    private static string? Header(Message<byte[]?, byte[]?> message, string name) =>
        message.Headers.TryGetLastBytes(name, out var bytes) && bytes is not null ? Encoding.UTF8.GetString(bytes) : null;

    private void Take(ConsumeResult<byte[]?, byte[]?> record)
    {
        if (record.Topic == topics.Stats)
        {
            NoteOwner(record.Message?.Value);
            return;
        }

        var id = record.Message?.Key is { } key ? Encoding.UTF8.GetString(key) : null;
        var (place, shard) = (record.TopicPartition, id is null ? null : ResultId.PartitionOf(id));
        foreach (var watch in _watches)
        {
            // After a rewind for a new watch, the older ones have seen this already.
            if (record.Offset < watch.Positions.GetValueOrDefault(place))
            {
                continue;
            }

            if (id is not null && record.Message is { } message && watch.Partition == shard)
            {
                var horizon = long.TryParse(Header(message, OutputRecords.HorizonHeader), CultureInfo.InvariantCulture, out var time) ? time : long.MinValue;
                if (!watch.Results.Observe(id, message.Value, Header(message, OutputRecords.WriterHeader), horizon) && !_hasWarned)
                {
                    _hasWarned = true;
                    LogNoResult(record.Topic, record.Partition, record.Offset);
                }
            }

            watch.Positions[place] = record.IsPartitionEOF ? record.Offset : record.Offset + 1;
        }
    }

    private void NoteOwner(byte[]? json)
    {
        try
        {
            if (json is not null && JsonSerializer.Deserialize<Stats>(json, JsonSerializerOptions.Web) is { Member: { } member } stats)
            {
                Owners[stats.Partition ?? WholeTopic] = member;
                Volatile.Write(ref _lastStatsTicks, Math.Max(_lastStatsTicks, stats.Time.UtcTicks));
            }
        }
        catch (JsonException)
        {
            // Somebody else's message.
        }
    }

    [LoggerMessage(LogLevel.Warning, "{Topic} partition {Partition} offset {Offset} is not a result. It and any others like it are passed over.")]
    private partial void LogNoResult(string topic, int partition, long offset);

    private sealed record Stats(string? Member, int? Partition, DateTimeOffset Time);
}
