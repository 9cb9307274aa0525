using System.Collections.Concurrent;
using System.Diagnostics;
using Confluent.Kafka;
using LHGstore.Engine.Ledger;
using LHGstore.Worker.Checkpoints;
using LHGstore.Worker.Input;
using LHGstore.Worker.Pipeline;
using LHGstore.Worker.Settings;
using Microsoft.Extensions.Logging;

namespace LHGstore.Worker.Kafka;

/// <summary>
/// Reads the input on a thread of its own, and decodes it into pooled batches, one open for each shard. A batch closes
/// as soon as the broker has nothing more and no other waits, so batches are prompt under light load and large under
/// heavy load.
/// </summary>
internal sealed partial class InputConsumer : IDisposable
{
    private const int RecordsPerLook = 256;

    /// <summary>Beside a live shard, a backlog is paused with this many batches queued, until it has few.</summary>
    private const int EnoughBatches = PipelineLoop.QueuedBatches - 2, FewBatches = 2;

    private static readonly TimeSpan IdlePoll = TimeSpan.FromMilliseconds(20);

    private static readonly TimeSpan BusyPoll = TimeSpan.FromMilliseconds(2);

    private static readonly TimeSpan LongestOpen = TimeSpan.FromMilliseconds(20);

    /// <summary>Pausing throws away what has been fetched, so a full queue is first waited on for this long.</summary>
    private static readonly TimeSpan WaitBeforePausing = TimeSpan.FromMilliseconds(250);

    /// <summary>The same where nothing is amiss: on a busy machine, any batch of a backlog may take a second.</summary>
    private static readonly TimeSpan WaitForTheRules = TimeSpan.FromSeconds(3);

    /// <summary>How often a shard hears of the partitions that bring it nothing.</summary>
    private static readonly TimeSpan ReportEvery = TimeSpan.FromSeconds(1);

    /// <summary>A schema that takes longer than this makes the worker not ready.</summary>
    private static readonly TimeSpan LongestSchemaWait = TimeSpan.FromSeconds(2);

    private readonly KafkaConnections _connections;
    private readonly PipelineLoop _loop;
    private readonly ILogger _logger;
    private readonly EventDecoder _decoder;
    private readonly string _topic;
    private readonly bool _readsHeaders;

    /// <summary>A cluster's batch takes the same rounds whatever its size, so one that must wait grows on.</summary>
    private readonly bool _isClustered;
    private readonly CapturedBytes _key = new();
    private readonly CapturedBytes _value = new();
    private readonly ConcurrentQueue<Action> _commands = new();
    private readonly Dictionary<int, Reading> _readings = [];
    private readonly Dictionary<Shard, OpenBatch> _batches = [];
    private volatile IConsumer<bool, bool>? _connected;
    private volatile string? _awaitedSchema;
    private long _reportedAt;
    private bool _isPaused;

    public InputConsumer(WorkerSettings settings, KafkaConnections connections, PipelineLoop loop, ILogger logger)
    {
        (_topic, _connections, _loop, _logger) = (settings.Kafka.Topics.Transactions, connections, loop, logger);
        (_decoder, _isClustered) = (new EventDecoder(settings.Input), settings.Store.Scope == StoreScope.Cluster);

        // They cost an allocation a record, and only a registry's schema can be named there.
        _readsHeaders = settings.Input.SchemaRegistry.Url is not null;
    }

    /// <summary>
    /// Partitions whose next offset the broker no longer has. Each is stopped until it is read from somewhere else.
    /// </summary>
    public ConcurrentQueue<(int Partition, long Next)> Gaps { get; } = new();

    /// <summary>What input has long been waiting for from the Schema Registry; or null. Any thread may ask.</summary>
    public string? AwaitedSchema => _awaitedSchema;

    private IConsumer<bool, bool> Consumer => _connected ?? throw new InvalidOperationException("It is not running.");

    /// <summary>For the embedded broker. <see cref="Run"/> lengthens the wait for any other.</summary>
    public static Dictionary<string, string> Tuning() => new()
    {
        ["auto.offset.reset"] = "error",
        ["enable.partition.eof"] = "true",
        ["fetch.wait.max.ms"] = "5",
        ["fetch.queue.backoff.ms"] = "10",
        ["fetch.error.backoff.ms"] = "100",

        // Fetched records wait uncompressed, at some 400 bytes each.
        ["fetch.max.bytes"] = "1048576",
        ["max.partition.fetch.bytes"] = "262144",
        ["queued.min.messages"] = "50000",
        ["dotnet.consumer.consume.result.fields"] = "timestamp",
    };

    /// <summary>Starts a partition, or moves one that is being read.</summary>
    public void Read(Shard shard, int partition, InputStart start) => _commands.Enqueue(() =>
    {
        Unassign(partition);
        var batch = _batches.TryGetValue(shard, out var open) ? open : _batches[shard] = new OpenBatch(shard);
        var reading = _readings[partition] = new Reading(partition, batch) { Next = start.Offset };
        batch.Touch(reading, _loop);
        var place = new TopicPartition(_topic, partition);
        Consumer.IncrementalAssign([new TopicPartitionOffset(place, start.Offset)]);
        if (start.Epoch is { } epoch)
        {
            Validate(place, start.Offset, epoch);
        }
    });

    public void Stop(Shard shard) => _commands.Enqueue(() =>
    {
        _batches.Remove(shard);
        _readings.Values.Where(reading => reading.Batch.Shard == shard).ToList()
            .ForEach(reading => Unassign(reading.Partition));
    });

    /// <summary>The partition's end as of the last fetch, or a negative number.</summary>
    public long KnownEnd(int partition) =>
        _connected?.GetWatermarkOffsets(new TopicPartition(_topic, partition)).High ?? Offset.Unset;

    public void Run(CancellationToken cancellation)
    {
        var tuning = Tuning();
        tuning["fetch.wait.max.ms"] = _connections.FetchWait(100, embeddedMilliseconds: 5, cancellation);
        if (_readsHeaders)
        {
            tuning["dotnet.consumer.consume.result.fields"] = "timestamp,headers";
        }

        _connected = KafkaClients.Build(
            _connections.Consumer<bool, bool>(tuning).SetKeyDeserializer(_key).SetValueDeserializer(_value).Build);
        while (!cancellation.IsCancellationRequested)
        {
            while (_commands.TryDequeue(out var command))
            {
                command();
            }

            KeepLevel();
            var records = 0;
            while (records < RecordsPerLook && Poll(TimeSpan.Zero) is { } record)
            {
                Take(record, cancellation);
                records++;
            }

            // While the pipeline has other batches to get on with, these may as well grow, but not a quiet shard's for
            // long. What one fetch brought stays together: in a later batch, its other partitions' transfers would be
            // late.
            var isWanted = _loop.QueueDepth == 0 && records < RecordsPerLook;
            foreach (var batch in _batches.Values)
            {
                if (isWanted || (batch.Age > LongestOpen && !WouldOnlyQueue(batch.Shard)))
                {
                    Close(batch, cancellation);
                }
            }

            if (records < RecordsPerLook && Poll(isWanted ? IdlePoll : BusyPoll) is { } first)
            {
                Take(first, cancellation);
            }
        }
    }

    public void Dispose()
    {
        _connected?.Dispose();
        _decoder.Dispose();
    }

    /// <summary>
    /// Holds back the partitions that their shard finds too far ahead in time, and has the quiet ones reported. All
    /// partitions share the client's queue, so while any shard is live, a backlog is also held back from filling that.
    /// </summary>
    private void KeepLevel()
    {
        var isReportDue = Stopwatch.GetElapsedTime(_reportedAt) >= ReportEvery;
        _reportedAt = isReportDue ? Stopwatch.GetTimestamp() : _reportedAt;
        var isAnyLive = _batches.Count > 1 && _readings.Values.Any(reading => reading.IsLive);
        foreach (var reading in _readings.Values)
        {
            if (isReportDue)
            {
                reading.Batch.Touch(reading, _loop);
            }

            var isAhead = reading.Batch.Shard.Ahead.Contains(reading.Partition) || (isAnyLive && HasEnough(reading));
            if (isAhead && !reading.IsHeld)
            {
                Consumer.Pause([new TopicPartition(_topic, reading.Partition)]);
            }
            else if (!isAhead && reading.IsHeld)
            {
                Consumer.Resume([new TopicPartition(_topic, reading.Partition)]);
            }

            reading.IsHeld = isAhead;
        }
    }

    /// <summary>Behind its shard's last batch, a small one could overtake no other shard's.</summary>
    private bool WouldOnlyQueue(Shard shard) => shard.WaitingFor is null && _loop.QueueDepthOf(shard) > 0;

    /// <summary>A shard that waits for something is left to fill the queue, so that the pause is logged.</summary>
    private bool HasEnough(Reading reading) => !reading.IsLive && reading.Batch.Shard.WaitingFor is null
        && _loop.QueueDepthOf(reading.Batch.Shard) >= (reading.IsHeld ? FewBatches : EnoughBatches);

    /// <summary>
    /// Counted to the high watermark. The end that the broker signals is only where its committed records end, and an
    /// open transaction may hide any number behind that.
    /// </summary>
    private long? Unread(Reading reading)
    {
        var end = KnownEnd(reading.Partition);
        return end < 0 ? null : Math.Max(0, end - reading.Next);
    }

    /// <summary>
    /// Has the broker say whether its log still holds that epoch up to that offset, and report a gap if not. librdkafka
    /// asks after a seek and not after an assignment, and the seek also discards whatever was fetched in between.
    /// </summary>
    private void Validate(TopicPartition place, long offset, int epoch)
    {
        // The seek fails until the assignment has taken effect.
        var started = Stopwatch.GetTimestamp();
        while (Librdkafka.Seek(Consumer, place, offset, epoch) is not ErrorCode.NoError and var code)
        {
            if (Stopwatch.GetElapsedTime(started) > 10 * TopicAdmin.RequestTimeout)
            {
                throw new WorkerFailureException($"{place} cannot be read from {offset}: {new Error(code).Reason}");
            }

            Thread.Sleep(1);
        }
    }

    private void Unassign(int partition)
    {
        if (_readings.Remove(partition, out var reading))
        {
            // A pause outlives the assignment.
            if (reading.IsHeld)
            {
                Consumer.Resume([new TopicPartition(_topic, partition)]);
            }

            Consumer.IncrementalUnassign([new TopicPartition(_topic, partition)]);
        }
    }

    private ConsumeResult<bool, bool>? Poll(TimeSpan timeout)
    {
        try
        {
            return Consumer.Consume(timeout);
        }
        catch (ConsumeException error)
            when (error.Error.Code is ErrorCode.Local_AutoOffsetReset or ErrorCode.Local_LogTruncation)
        {
            if (_readings.TryGetValue(error.ConsumerRecord.Partition, out var reading))
            {
                Gaps.Enqueue((reading.Partition, reading.Next));
            }
        }
        catch (ConsumeException error)
            when (error.Error.Code is ErrorCode.TopicAuthorizationFailed or ErrorCode.Local_BadMsg
            or ErrorCode.Local_BadCompression or ErrorCode.Local_NotImplemented)
        {
            // Carrying on would skip the records that cannot be read.
            throw new WorkerFailureException(
                $"{_topic} partition {error.ConsumerRecord.Partition.Value} cannot be read: {error.Error.Reason}",
                error);
        }
        catch (ConsumeException error)
        {
            _connections.NoteRetry("Reading the input", error.Error);
        }

        return null;
    }

    private void Take(ConsumeResult<bool, bool> record, CancellationToken cancellation)
    {
        if (!_readings.TryGetValue(record.Partition, out var reading) || record.Offset < reading.Next)
        {
            return;
        }

        var input = reading.Batch.Touch(reading, _loop);
        if (record.IsPartitionEOF)
        {
            // Past the last record may lie transaction markers, which no consumer is shown.
            reading.Next = record.Offset;
            return;
        }

        var stamp = record.Message.Timestamp;
        var timestamp = stamp.Type == TimestampType.NotAvailable || stamp.UnixTimestampMs < 0
            ? long.MinValue
            : Math.Min(stamp.UnixTimestampMs, long.MaxValue / 1000) * 1000;
        var origin = new RecordOrigin(
            _topic, reading.Partition, record.Offset, _key.CopyTo(input.Events), _value.CopyTo(input.Events));
        if (_decoder.Decode(input, origin, timestamp, record.Message.Headers) == DecodeOutcome.TryLater)
        {
            DecodeLater(reading, origin, timestamp, record.Message.Headers, cancellation);
            reading.Pass(record.Offset, record.LeaderEpoch);
            return;
        }

        reading.Pass(record.Offset, record.LeaderEpoch);
        if (_isClustered && _loop.QueueDepth > 0 ? input.IsTwiceFull : input.IsFull)
        {
            Close(reading.Batch, cancellation);
        }
    }

    /// <summary>
    /// The record's schema is not known yet. What came before it goes ahead, and everything after it waits.
    /// </summary>
    private void DecodeLater(
        Reading reading, RecordOrigin origin, long timestamp, Headers? headers, CancellationToken cancellation)
    {
        foreach (var batch in _batches.Values)
        {
            Close(batch, cancellation);
        }

        var input = reading.Batch.Touch(reading, _loop);
        origin = origin with { Key = _key.CopyTo(input.Events), Value = _value.CopyTo(input.Events) };
        var started = Stopwatch.GetTimestamp();
        WaitUntil(IsDecoded, () => Task.Delay(10, cancellation), () => _decoder.WaitingFor, cancellation);

        bool IsDecoded()
        {
            var isDone = _decoder.Decode(input, origin, timestamp, headers) == DecodeOutcome.Done;
            var isLate = !isDone && Stopwatch.GetElapsedTime(started) > LongestSchemaWait;
            _awaitedSchema = isLate ? _decoder.WaitingFor : null;
            return isDone;
        }
    }

    private void Close(OpenBatch open, CancellationToken cancellation)
    {
        if (open.IsFull)
        {
            TouchBacklogs(open);
        }

        if (open.Close(Unread) is not { } batch || _loop.TryEnqueue(open.Shard, batch))
        {
            return;
        }

        WaitUntil(() => _loop.TryEnqueue(open.Shard, batch), _loop.WaitForRoomAsync, Cause, cancellation);

        // The queue is shared, so any shard may be the one that holds it up.
        string? Cause() => _batches.Keys.Select(shard => shard.WaitingFor).FirstOrDefault(cause => cause is not null)
            ?? (Stopwatch.GetElapsedTime(batch.QueuedAt) > WaitForTheRules ? "the rules to catch up" : null);
    }

    /// <summary>A partition that was at its end a moment ago may have a backlog now, which searches wait for.</summary>
    private void TouchBacklogs(OpenBatch open)
    {
        foreach (var reading in _readings.Values)
        {
            if (reading.Batch == open && !reading.IsTouched && !reading.HadBacklog && Unread(reading) > 0)
            {
                open.Touch(reading, _loop);
            }
        }
    }

    private void WaitUntil(Func<bool> isDone, Func<Task> change, Func<string?> cause, CancellationToken cancellation)
    {
        var started = Stopwatch.GetTimestamp();
        string? named = null;
        for (var changed = change(); !isDone(); changed = changed.IsCompleted ? change() : changed)
        {
            Task.WaitAny([changed], (int)IdlePoll.TotalMilliseconds, cancellation);
            if (!_isPaused && Stopwatch.GetElapsedTime(started) > WaitBeforePausing && cause() is not null)
            {
                Consumer.Pause(Consumer.Assignment);
                _isPaused = true;
            }

            if (_isPaused && cause() is { } now && now != named)
            {
                LogPaused(named = now);
            }

            // A paused consumer returns no records. Polling it serves its errors, and the refresh of its credentials.
            if (_isPaused && Poll(TimeSpan.Zero) is { IsPartitionEOF: false } stray)
            {
                throw new InvalidOperationException($"A paused partition delivered {stray.TopicPartitionOffset}.");
            }
        }

        if (_isPaused)
        {
            Consumer.Resume(Consumer.Assignment.Where(each => !_readings[each.Partition].IsHeld));
            _isPaused = false;
            LogResumed();
        }
    }

    [LoggerMessage(LogLevel.Warning, "Input is paused, waiting for {Cause}.")]
    private partial void LogPaused(string cause);

    [LoggerMessage(LogLevel.Information, "Input has resumed.")]
    private partial void LogResumed();

    private sealed class Reading(int partition, OpenBatch batch)
    {
        private long _lastOffset;
        private int? _lastEpoch;

        public int Partition => partition;

        public OpenBatch Batch => batch;

        public long Next { get; set; }

        /// <summary>Paused, for running ahead of the others or for crowding them out.</summary>
        public bool IsHeld { get; set; }

        public bool IsTouched { get; set; }

        /// <summary>Its unread records, as its shard last heard; null if unknown.</summary>
        public long? Left { get; set; }

        public bool HadBacklog => Left > EventClock.BlockSize;

        public bool IsLive => Left <= EventClock.BlockSize;

        public void Pass(long offset, int? epoch) => (Next, _lastOffset, _lastEpoch) = (offset + 1, offset, epoch);

        /// <summary>Null where no record has come since the last call.</summary>
        public LastRecord? TakeLast()
        {
            (var epoch, _lastEpoch) = (_lastEpoch, null);
            return epoch >= 0 ? new LastRecord(_lastOffset, epoch.Value) : null;
        }
    }

    private sealed class OpenBatch(Shard shard)
    {
        private readonly List<Reading> _touched = [];
        private ShardBatch? _batch;

        public Shard Shard => shard;

        public bool IsFull => _batch is { Input.IsFull: true };

        public TimeSpan Age => _batch is null ? TimeSpan.Zero : Stopwatch.GetElapsedTime(_batch.ReceivedAt);

        public InputBatch Touch(Reading reading, PipelineLoop loop)
        {
            if (!reading.IsTouched)
            {
                reading.IsTouched = true;
                _touched.Add(reading);
            }

            if (_batch is null)
            {
                _batch = loop.RentBatch();
                _batch.ReceivedAt = Stopwatch.GetTimestamp();
            }

            return _batch.Input;
        }

        public ShardBatch? Close(Func<Reading, long?> unread)
        {
            (var batch, _batch) = (_batch, null);
            foreach (var reading in _touched)
            {
                reading.IsTouched = false;
                reading.Left = unread(reading);
                batch?.Progress.Add(new(reading.Partition, reading.Next, reading.Left, reading.TakeLast()));
            }

            _touched.Clear();
            batch?.QueuedAt = Stopwatch.GetTimestamp();
            return batch;
        }
    }
}
