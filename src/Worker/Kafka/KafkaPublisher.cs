using System.Diagnostics;
using Confluent.Kafka;
using LHGstore.Worker.Delivery;
using LHGstore.Worker.Pipeline;
using Microsoft.Extensions.Logging;
using Polly;

namespace LHGstore.Worker.Kafka;

/// <summary>Output that has waited long for one topic, and the last error, if there has been one.</summary>
internal sealed record OutputStall(string Topic, Error? Error);

/// <summary>
/// Sends messages in rounds: it produces what has queued up, waits for every acknowledgement, and repeats what failed
/// until it gets through. Nothing is dropped but with its lease or its optional topic, and the queue's weight makes the
/// pipeline stop. A broker refuses a batch as a whole, so after "too large" a round goes in ever lighter waves, and a
/// message is blamed only when it was refused alone.
/// </summary>
internal sealed partial class KafkaPublisher : IOutput, IDisposable
{
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(5);

    /// <summary>A pass does not wait for a slower round, since its open cut holds up expiry.</summary>
    private static readonly TimeSpan LongestRound = TimeSpan.FromMilliseconds(100);

    private readonly OutputQueue _queue = new();
    private readonly KafkaConnections _connections;
    private readonly WorkerTopics _topics;
    private readonly OutputRecords _records;
    private readonly ServiceMark _mark;
    private readonly PipelineCounters _counters;
    private readonly Action _onAcknowledged;
    private readonly ILogger _logger;
    private readonly ResiliencePipeline _resilience;
    private IProducer<byte[]?, byte[]?> _producer;
    private volatile TaskCompletionSource _reconnect = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private volatile Sending[] _wave = [];
    private bool _compresses = true;
    private long _waveWeight = OutputQueue.MaxRoundWeight;
    private long _progressedAt;

    public KafkaPublisher(
        KafkaConnections connections,
        WorkerTopics topics,
        OutputRecords records,
        PipelineCounters counters,
        Action onAcknowledged,
        ILogger logger)
    {
        (_connections, _topics, _records, _mark) = (connections, topics, records, new ServiceMark(topics));
        (_counters, _onAcknowledged, _logger) = (counters, onAcknowledged, logger);
        _resilience = Resilience.ForPublishing(error => LogRetrying(error.Message));
        _producer = Connect();
    }

    public long Published => _queue.Published;

    public long Acknowledged => _queue.Acknowledged;

    public bool IsFull => _queue.IsFull;

    public bool IsBusy => _queue.IsLong && Stopwatch.GetElapsedTime(Volatile.Read(ref _progressedAt)) < LongestRound;

    /// <summary>Null while messages get through. Any thread may ask.</summary>
    public OutputStall? Stall =>
        _wave is [_, ..] wave && Stopwatch.GetElapsedTime(Volatile.Read(ref _progressedAt)) > LongestWait
        && Array.Find(wave, sending => !sending.IsDone) is { } stuck
            ? new OutputStall(stuck.Topic, stuck.Error)
            : null;

    public void Publish(OutputMessage message, Lease lease) => _queue.Add(message, lease);

    /// <summary>The topics have changed, and a client would go by what it knew of them for minutes.</summary>
    public void Reconnect() => _reconnect.TrySetResult();

    public async Task RunAsync(CancellationToken cancellation)
    {
        List<Sending> round = [];
        while (true)
        {
            await _queue.WaitAsync().WaitAsync(cancellation);
            cancellation.ThrowIfCancellationRequested();
            _queue.TakeRound().ForEach(next => Address(next.Message, next.Lease, round));
            while (round.Count > 0)
            {
                Volatile.Write(ref _progressedAt, Stopwatch.GetTimestamp());
                await _resilience.ExecuteAsync(SendWaveAsync, round, cancellation);
            }

            _wave = [];
            _queue.FinishRound();
            _onAcknowledged();
        }
    }

    public void Dispose() => _producer.Dispose();

    private IProducer<byte[]?, byte[]?> Connect() => _connections.Producer(
        new()
        {
            ["compression.type"] = "zstd",
            ["compression.level"] = "1",
            ["linger.ms"] = "1",
            ["message.timeout.ms"] = "30000",
            ["partitioner"] = "murmur2_random",
            ["allow.auto.create.topics"] = "false",

            // The broker's limit applies after compression, so it is left to decide.
            ["message.max.bytes"] = "100000000",
            ["batch.size"] = "500000",
            ["dotnet.producer.delivery.report.fields"] = "none",
        },
        _compresses);

    private void Address(OutputMessage message, Lease lease, List<Sending> round)
    {
        var topic = _records.TopicOf(message);
        if (!_topics.IsGivenUp(topic))
        {
            var places = message is KeyedMessage keyed ? lease.Placement!.Of(topic, keyed.Key) : [Partition.Any];
            round.AddRange(places.Select(partition => new Sending(message, lease, topic, partition)));
        }
    }

    /// <summary>Sends the front of the round, and leaves there whatever must be sent again.</summary>
    private async ValueTask SendWaveAsync(List<Sending> round, CancellationToken cancellation)
    {
        if (_reconnect.Task.IsCompleted)
        {
            _reconnect = new(TaskCreationOptions.RunContinuationsAsynchronously);
            _producer.Dispose();
            _producer = Connect();
        }

        var room = _waveWeight;
        Sending[] wave = [.. round.TakeWhile((next, i) => (room -= next.Message.Weight) >= 0 || i == 0)];
        Array.ForEach(wave, sending => sending.IsDone = false);
        _wave = wave;
        var reports = ProduceAsync(wave);
        await Task.WhenAny(reports, _reconnect.Task).WaitAsync(cancellation);
        if (reports.IsCompleted)
        {
            var errors = await reports;
            round.RemoveRange(0, wave.Length);
            round.InsertRange(0, Failed(wave, errors));
            Judge(wave, errors);
        }
    }

    private Task<Error?[]> ProduceAsync(Sending[] wave)
    {
        var (errors, waiting) = (new Error?[wave.Length], wave.Length);
        var reported = new TaskCompletionSource<Error?[]>(TaskCreationOptions.RunContinuationsAsynchronously);
        foreach (var (index, sending) in wave.Index())
        {
            Produce(sending, error =>
            {
                (errors[index], sending.Error, sending.IsDone) = (error, error, error is null);
                if (Interlocked.Decrement(ref waiting) == 0)
                {
                    reported.SetResult(errors);
                }
            });
        }

        return reported.Task;
    }

    private void Produce(Sending sending, Action<Error?> report)
    {
        if (sending.Lease.IsLost || _topics.IsGivenUp(sending.Topic))
        {
            report(null);
            return;
        }

        try
        {
            _producer.Produce(
                new TopicPartition(sending.Topic, sending.Partition),
                _mark.Put(sending.Topic, _records.Create(sending.Message, sending.Lease, sending.IsShortened)),
                delivery => report(delivery.Error.IsError ? delivery.Error : null));
        }
        catch (KafkaException error)
        {
            report(error.Error);
        }
    }

    /// <summary>
    /// With them go the messages that followed a failed one of their key, so that each is still the last.
    /// </summary>
    private List<Sending> Failed(Sending[] wave, Error?[] errors)
    {
        HashSet<(string Topic, string? Key)> failedKeys = [];
        List<Sending> again = [];
        foreach (var (index, sending) in wave.Index())
        {
            var keyed = sending.Message as KeyedMessage;
            if (errors[index] is not null || (keyed is not null && failedKeys.Contains((sending.Topic, keyed.Key))))
            {
                failedKeys.Add((sending.Topic, keyed?.Key));
                again.Add(sending);
            }
            else if (keyed?.ReceivedAt is { } receivedAt && !sending.Lease.IsLost)
            {
                _counters.NoteAlert(Stopwatch.GetElapsedTime(receivedAt));
            }
        }

        return again;
    }

    /// <exception cref="KafkaException">The next try should wait.</exception>
    private void Judge(Sending[] wave, Error?[] errors)
    {
        var wasCompressed = _compresses;
        _waveWeight = Math.Min(OutputQueue.MaxRoundWeight, _waveWeight + (_waveWeight / 16) + 1);
        Error? passing = null;
        var refusals = wave.Zip(errors).Where(each => each.Second is not null)
            .GroupBy(each => (each.First.Topic, Kind: ProduceErrors.KindOf(each.Second!)));
        foreach (var refused in refusals)
        {
            var ((topic, kind), (first, error)) = (refused.Key, refused.First());
            if (kind == Refusal.Passing)
            {
                passing = error;
            }
            else if (kind == Refusal.TooLarge && refused.Count() > 1)
            {
                // Every message of a refused batch fails, so one that fails by itself had a batch to itself.
                _waveWeight = Math.Min(_waveWeight, refused.Sum(each => (long)each.First.Message.Weight) / 2);
            }
            else if (kind == Refusal.TooLarge && !first.IsShortened)
            {
                first.IsShortened = true;
                LogShortened(topic);
            }
            else if (kind == Refusal.Compression && wasCompressed)
            {
                SendUncompressed(error!);
            }
            else
            {
                _topics.GiveUp(topic, $"Kafka refuses what the worker writes to {topic}: {error!.Reason}.");
            }
        }

        if (passing is not null)
        {
            throw new KafkaException(passing);
        }
    }

    private void SendUncompressed(Error error)
    {
        if (_compresses)
        {
            _compresses = false;
            LogUncompressed(error.Reason);
            Reconnect();
        }
    }

    [LoggerMessage(LogLevel.Warning, "Publishing failed, and will be tried again: {Reason}")]
    private partial void LogRetrying(string reason);

    [LoggerMessage(
        LogLevel.Error,
        "A message is too large for {Topic}, and is sent shortened. Raise the topic's max.message.bytes.")]
    private partial void LogShortened(string topic);

    [LoggerMessage(
        LogLevel.Warning,
        "Kafka refuses compressed output ({Reason}), so it is sent plain. Kafka:Client:compression.type sets a codec.")]
    private partial void LogUncompressed(string reason);

    private sealed class Sending(OutputMessage message, Lease lease, string topic, int partition)
    {
        public OutputMessage Message => message;

        public Lease Lease => lease;

        public string Topic => topic;

        public int Partition => partition;

        public bool IsShortened { get; set; }

        /// <summary>For <see cref="Stall"/> alone, which may see it late.</summary>
        public bool IsDone { get; set; }

        public Error? Error { get; set; }
    }
}
