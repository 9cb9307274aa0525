using System.Collections.Concurrent;
using System.Diagnostics;
using System.Text;
using Confluent.Kafka;
using LHGstore.Worker.Delivery;
using Microsoft.Extensions.Logging;

namespace LHGstore.Worker.Kafka;

/// <summary>
/// Follows the compacted topics for as long as the worker runs: a standby learns what stands, and an owner learns what
/// a former owner got out too late. It also reads the latest stats messages, which say who owns each shard.
/// </summary>
internal sealed partial class OutputFollower(
    WorkerTopics topics, IReadOnlyDictionary<string, SharedTable> tables, KafkaConnections connections, ILogger logger)
    : IDisposable
{
    /// <summary>librdkafka's RD_KAFKA_OFFSET_TAIL(1), which the .NET client has no name for.</summary>
    private static readonly Offset LastRecord = new(-2001);

    private static readonly TimeSpan PollTime = TimeSpan.FromMilliseconds(20);

    /// <summary>New watches wait this long for a reading to end, so that a run of them shares a few rewinds.</summary>
    private static readonly TimeSpan LongestWaitToRewind = TimeSpan.FromSeconds(5);

    private readonly ConcurrentQueue<Action> _commands = new();
    private readonly Dictionary<string, WorkerTopic> _topics = topics.All.ToDictionary(topic => topic.Name);
    private readonly ServiceMark _mark = new(topics);
    private readonly HashSet<string> _shared = [];
    private readonly List<Reading> _readings = [];
    private readonly List<OutputWatch> _waiting = [];
    private readonly HashSet<TopicPartition> _unfinished = [];
    private IConsumer<byte[]?, byte[]?>? _consumer;
    private IReadOnlyDictionary<string, int> _partitions = new Dictionary<string, int>();
    private volatile string? _lostTopic;
    private long _rewoundAt;
    private bool _readsKeyed;
    private bool _hasWarned;

    public OwnerBook Owners { get; } = new();

    /// <summary>A topic that no longer has what was read of it. It stays set until <see cref="Follow"/>.</summary>
    public string? LostTopic => _lostTopic;

    /// <summary>A member that holds no shard, like most of a cluster's, has no use for the results.</summary>
    private bool IsWatched => _readings.Exists(reading => !reading.IsEmpty);

    /// <summary>Starts over, and drops every watch.</summary>
    /// <param name="partitions">How many each topic has that is to be read.</param>
    /// <param name="lost">Topics that have lost records.</param>
    /// <returns>Completes once the old reading has ended.</returns>
    public Task Follow(IReadOnlyDictionary<string, int> partitions, IReadOnlyList<string> lost)
    {
        var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        _commands.Enqueue(() =>
        {
            // A new client knows nothing of a former topic of the same name.
            _consumer?.Dispose();
            (_consumer, _partitions, _lostTopic) = (null, partitions, null);
            _readings.Clear();
            _waiting.Clear();
            lost.ToList().ForEach(topic => tables.GetValueOrDefault(topic)?.Rewind());
            done.SetResult();
        });
        return done.Task;
    }

    public void Watch(OutputWatch watch) => _commands.Enqueue(() => _waiting.Add(watch));

    public void Forget(OutputWatch watch) => _commands.Enqueue(() =>
    {
        _waiting.Remove(watch);
        _readings.ForEach(reading => reading.Remove(watch));
    });

    public void Run(CancellationToken cancellation)
    {
        var fetchWait = connections.FetchWait(250, embeddedMilliseconds: 50, cancellation);
        while (!cancellation.IsCancellationRequested)
        {
            while (_commands.TryDequeue(out var command))
            {
                command();
            }

            foreach (var table in tables.Values)
            {
                table.Mend();
            }

            var mayRewind = _unfinished.Count == 0 || Stopwatch.GetElapsedTime(_rewoundAt) > LongestWaitToRewind;
            if (_consumer is null || (_waiting.Count > 0 ? mayRewind : _readsKeyed && !IsWatched))
            {
                Rewind(_consumer ??= Connect(fetchWait));
            }

            try
            {
                if (_consumer.Consume(PollTime) is { } record)
                {
                    Take(record);
                }
            }
            catch (ConsumeException error)
            {
                Recover(_consumer, error);
            }
        }
    }

    public void Dispose() => _consumer?.Dispose();

    private IConsumer<byte[]?, byte[]?> Connect(string fetchWait) => KafkaClients.Build(
        connections.Consumer<byte[]?, byte[]?>(new()
        {
            ["auto.offset.reset"] = "error",
            ["enable.partition.eof"] = "true",
            ["fetch.wait.max.ms"] = fetchWait,
            ["fetch.queue.backoff.ms"] = "10",
            ["fetch.error.backoff.ms"] = "100",
            ["fetch.max.bytes"] = "1048576",
            ["queued.min.messages"] = "5000",
        }).Build);

    private void Rewind(IConsumer<byte[]?, byte[]?> consumer)
    {
        _readings.RemoveAll(reading => reading.IsEmpty);
        _readings.Add(new Reading(_waiting));
        _waiting.Clear();
        _readsKeyed = IsWatched;
        List<TopicPartitionOffset> starts =
        [
            .. from topic in _partitions
               where !topics.IsGivenUp(topic.Key) && (_readsKeyed || _topics[topic.Key].Use != TopicUse.Keyed)
               let start = _topics[topic.Key].IsCompacted ? Offset.Beginning : LastRecord
               from partition in Enumerable.Range(0, topic.Value)
               select new TopicPartitionOffset(topic.Key, partition, start),
        ];
        consumer.Assign(starts);
        _rewoundAt = Stopwatch.GetTimestamp();
        _unfinished.Clear();
        if (!_readings[^1].IsEmpty)
        {
            _unfinished.UnionWith(starts.Where(each => each.Offset != LastRecord).Select(each => each.TopicPartition));
        }
    }

    private void Recover(IConsumer<byte[]?, byte[]?> consumer, ConsumeException error)
    {
        var topic = _topics.GetValueOrDefault(error.ConsumerRecord.Topic ?? "");
        var isGap = error.Error.Code is ErrorCode.Local_AutoOffsetReset or ErrorCode.Local_LogTruncation;
        if (topic is not null && error.Error.Code == ErrorCode.TopicAuthorizationFailed)
        {
            topics.GiveUp(topic.Name, $"These credentials may not read {topic.Name}, which the worker reads back.");
            consumer.IncrementalUnassign(consumer.Assignment.Where(each => each.Topic == topic.Name));
            _unfinished.RemoveWhere(each => each.Topic == topic.Name);
        }
        else if (topic is { IsCompacted: true } && isGap)
        {
            _lostTopic = topic.Name;
        }
        else if (topic is not null && isGap)
        {
            // Stats matter only while they are fresh.
            consumer.IncrementalUnassign([error.ConsumerRecord.TopicPartition]);
            consumer.IncrementalAssign([new TopicPartitionOffset(error.ConsumerRecord.TopicPartition, Offset.End)]);
        }
        else if (error.Error.Code is ErrorCode.Local_BadMsg or ErrorCode.Local_BadCompression)
        {
            // The client would skip those records, and the worker would take older ones for the last.
            throw new WorkerFailureException($"{topic?.Name} cannot be read: {error.Error.Reason}", error);
        }
        else
        {
            connections.NoteRetry("Reading the output topics", error.Error);
        }
    }

    private void Take(ConsumeResult<byte[]?, byte[]?> record)
    {
        var (topic, place) = (_topics[record.Topic], record.TopicPartition);
        if (topic.Use == TopicUse.Stats)
        {
            if (record.Message?.Value is { } json)
            {
                Owners.Note(record.Partition, json);
            }

            return;
        }

        var key = record.Message?.Key is { } bytes ? Encoding.UTF8.GetString(bytes) : null;
        if (record.IsPartitionEOF)
        {
            _unfinished.Remove(place);
            tables.GetValueOrDefault(topic.Name)?.NoteEnd(record.Partition);
        }
        else if (_mark.IsAnothers(record))
        {
            key = null;
            if (_shared.Add(topic.Name))
            {
                LogShared(topic.Name, topic.Setting);
            }
        }
        else if (key is not null)
        {
            tables.GetValueOrDefault(topic.Name)?.Observe(record.Partition, record.Offset, key, record.Message!.Value);
        }

        // After a rewind for new watches, the older ones have seen this already.
        foreach (var reading in _readings)
        {
            if (record.Offset < reading.Positions.GetValueOrDefault(place))
            {
                continue;
            }

            if (key is not null && topic.Kind is { } kind && kind.TryFindShard(key, out var shard)
                && reading.WatchOf(shard)?.Mirror.Observe(kind, OutputRecords.Read(record, key)) == false
                && !_hasWarned)
            {
                _hasWarned = true;
                LogForeign(record.Topic, record.Partition, record.Offset);
            }

            reading.Positions[place] = record.IsPartitionEOF ? record.Offset : record.Offset + 1;
        }
    }

    [LoggerMessage(
        LogLevel.Warning,
        "{Topic} partition {Partition} offset {Offset} is not the worker's. It and others like it are passed over.")]
    private partial void LogForeign(string topic, int partition, long offset);

    [LoggerMessage(
        LogLevel.Warning,
        "{Topic} has messages of a service with another alerts topic, which are left alone. Give each service its own "
        + "Kafka:Topics:{Setting} and Kafka:Topics:Verdicts.")]
    private partial void LogShared(string topic, string setting);

    /// <summary>The watches that began with one rewind, and so stand at the same offsets.</summary>
    private sealed class Reading
    {
        private readonly Dictionary<int, OutputWatch> _watches = [];

        public Reading(List<OutputWatch> watches)
        {
            foreach (var watch in watches)
            {
                _watches[watch.Partition ?? OwnerBook.WholeTopic] = watch;
                watch.Begin(Positions);
            }
        }

        public ConcurrentDictionary<TopicPartition, long> Positions { get; } = new();

        public bool IsEmpty => _watches.Count == 0;

        public OutputWatch? WatchOf(int? shard) => _watches.GetValueOrDefault(shard ?? OwnerBook.WholeTopic);

        public void Remove(OutputWatch watch)
        {
            if (WatchOf(watch.Partition) == watch)
            {
                _watches.Remove(watch.Partition ?? OwnerBook.WholeTopic);
            }
        }
    }
}
