using System.Diagnostics;
using System.Threading.Channels;
using Confluent.Kafka;
using LHGstore.Worker.Pipeline;
using Microsoft.Extensions.Logging;
using Polly;

namespace LHGstore.Worker.Kafka;

/// <summary>
/// Sends messages in rounds: it produces what has queued up, waits for every acknowledgement, and repeats what failed until
/// it gets through. Nothing is dropped unless its lease is lost, and the queue's weight makes the pipeline stop.
/// </summary>
internal sealed partial class KafkaPublisher : IOutput, IDisposable
{
    public const long MaxWeight = 64 << 20;

    private const int MaxRoundWeight = 8 << 20;

    // A lighter message that is refused as too large may have shared a request with the culprit, and gets a second try.
    private const int LeastOversizeWeight = 100_000;
    private const int MaxTimesTooLarge = 3;

    // Bounded by IsFull and not by the channel: one batch's messages must all be taken, however many they are.
    private readonly Channel<Sending> _queue = Channel.CreateUnbounded<Sending>(new() { SingleReader = true, SingleWriter = true });
    private readonly IProducer<byte[]?, byte[]?> _producer;
    private readonly OutputRecords _records;
    private readonly PipelineCounters _counters;
    private readonly Action _onAcknowledged;
    private readonly ILogger _logger;
    private readonly ResiliencePipeline _resilience;
    private long _published;
    private long _acknowledged;
    private long _weight;

    public KafkaPublisher(KafkaConnections connections, OutputRecords records, PipelineCounters counters, Action onAcknowledged, ILogger logger)
    {
        (_records, _counters, _onAcknowledged, _logger) = (records, counters, onAcknowledged, logger);
        _resilience = Resilience.ForPublishing(error => LogRetrying(error.Message));
        _producer = connections.Producer(new()
        {
            ["enable.idempotence"] = "true",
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
        });
    }

    public long Published => Volatile.Read(ref _published);

    public long Acknowledged => Volatile.Read(ref _acknowledged);

    public bool IsFull => Volatile.Read(ref _weight) > MaxWeight;

    public void Publish(OutputMessage message, Lease lease)
    {
        Interlocked.Add(ref _weight, message.Weight);
        Interlocked.Increment(ref _published);
        _queue.Writer.TryWrite(new Sending(message, lease));
    }

    public async Task RunAsync(CancellationToken cancellation)
    {
        List<Sending> round = [];
        while (await _queue.Reader.WaitToReadAsync(cancellation))
        {
            long weight = 0;
            while (weight < MaxRoundWeight && _queue.Reader.TryPeek(out var next) && (round.Count == 0 || next.Message is not StatsMessage))
            {
                _queue.Reader.TryRead(out _);
                round.Add(next);
                weight += next.Message.Weight;
            }

            var count = round.Count;
            await _resilience.ExecuteAsync(SendAsync, round, cancellation);
            Interlocked.Add(ref _weight, -weight);
            Interlocked.Add(ref _acknowledged, count);
            _onAcknowledged();
        }
    }

    public void Dispose() => _producer.Dispose();

    /// <summary>Leaves in the round whatever must be sent again.</summary>
    private async ValueTask SendAsync(List<Sending> round, CancellationToken cancellation)
    {
        var errors = new Error?[round.Count];
        var reported = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var waiting = round.Count;
        for (var i = 0; i < round.Count; i++)
        {
            var index = i;
            Produce(round[i], error =>
            {
                errors[index] = error;
                if (Interlocked.Decrement(ref waiting) == 0)
                {
                    reported.SetResult();
                }
            });
        }

        await reported.Task.WaitAsync(cancellation);
        if (KeepFailed(round, errors) is { } failure)
        {
            throw new KafkaException(failure);
        }
    }

    private void Produce(Sending sending, Action<Error?> report)
    {
        if (sending.Lease.IsLost)
        {
            report(null);
            return;
        }

        var (topic, record) = _records.Create(sending.Message, sending.Lease, sending.IsShortened);
        sending.Topic = topic;
        try
        {
            _producer.Produce(topic, record, delivery => report(delivery.Error.IsError ? delivery.Error : null));
        }
        catch (KafkaException error)
        {
            report(error.Error);
        }
    }

    private Error? KeepFailed(List<Sending> round, Error?[] errors)
    {
        // A message that followed a failed one of its id is sent again too, so that it is still the last.
        HashSet<string>? failedIds = null;
        var kept = 0;
        for (var i = 0; i < round.Count; i++)
        {
            var result = round[i].Message as ResultMessage;
            if (errors[i] is { } error)
            {
                Judge(round[i], error);
                (failedIds ??= []).Add(result?.Result.Id ?? "");
            }
            else if (result is null || failedIds?.Contains(result.Result.Id) != true)
            {
                if (result?.ReceivedAt is { } receivedAt && !round[i].Lease.IsLost)
                {
                    _counters.NoteAlert(Stopwatch.GetElapsedTime(receivedAt));
                }

                continue;
            }

            round[kept++] = round[i];
        }

        round.RemoveRange(kept, round.Count - kept);
        return Array.Find(errors, error => error is not null);
    }

    private void Judge(Sending sending, Error error)
    {
        var isTooLarge = error.Code is ErrorCode.MsgSizeTooLarge or ErrorCode.RecordListTooLarge;
        sending.TimesTooLarge += isTooLarge ? 1 : 0;
        if (isTooLarge && !sending.IsShortened && (sending.Message.Weight > LeastOversizeWeight || sending.TimesTooLarge > 1))
        {
            sending.IsShortened = true;
            LogShortened(sending.Topic);
        }
        else if (error.Code is ErrorCode.UnknownTopicOrPart or ErrorCode.Local_UnknownTopic)
        {
            throw new WorkerFailureException($"Kafka has no topic {sending.Topic} any more.");
        }
        else if (error.IsFatal || error.Code is ErrorCode.Local_Fatal or ErrorCode.TopicAuthorizationFailed or ErrorCode.InvalidRecord
            or ErrorCode.ClusterAuthorizationFailed || sending.TimesTooLarge > MaxTimesTooLarge)
        {
            throw new WorkerFailureException($"Kafka refuses what the worker writes to {sending.Topic}: {error.Reason}");
        }
    }

    [LoggerMessage(LogLevel.Warning, "Publishing failed, and will be tried again: {Reason}")]
    private partial void LogRetrying(string reason);

    [LoggerMessage(LogLevel.Error, "A message is too large for {Topic}, and is sent shortened. Raise the topic's max.message.bytes.")]
    private partial void LogShortened(string topic);

    private sealed class Sending(OutputMessage message, Lease lease)
    {
        public OutputMessage Message => message;

        public Lease Lease => lease;

        public string Topic { get; set; } = "";

        public bool IsShortened { get; set; }

        public int TimesTooLarge { get; set; }
    }
}
