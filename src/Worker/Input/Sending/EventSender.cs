using System.Buffers;
using System.Text.Json;
using Confluent.Kafka;
using LHGstore.Engine.Ledger;
using LHGstore.Worker.Kafka;
using LHGstore.Worker.Output;
using LHGstore.Worker.Settings;

namespace LHGstore.Worker.Input.Sending;

/// <summary>
/// Produces events to the input topic. The key is the transfer's id or the flagged account, so that all that is said of one
/// thing stays in order.
/// </summary>
internal sealed class EventSender : IDisposable
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(20);

    private readonly KafkaSettings _kafka;
    private readonly bool _quotesAmounts;
    private readonly IProducer<byte[], byte[]> _producer;
    private readonly Action<DeliveryReport<byte[], byte[]>> _onDelivery;
    private readonly ArrayBufferWriter<byte> _value = new();
    private readonly Utf8JsonWriter _json;
    private Error? _failure;
    private volatile Error? _connectionError;

    public EventSender(WorkerSettings settings)
    {
        (_kafka, _quotesAmounts) = (settings.Kafka, settings.Input.DecimalMark != DecimalMark.Comma);
        _json = new Utf8JsonWriter(_value, ResultJson.WriterOptions);
        _onDelivery = OnDelivery;
        var properties = KafkaClients.Configure(_kafka, new()
        {
            ["enable.idempotence"] = "true",
            ["compression.type"] = "zstd",
            ["linger.ms"] = "20",
            ["message.timeout.ms"] = "20000",
            ["topic.metadata.propagation.max.ms"] = "10000",
            ["dotnet.producer.enable.background.poll"] = "false",
            ["dotnet.producer.delivery.report.fields"] = "none",
        });
        _producer = KafkaClients.Build(() => new ProducerBuilder<byte[], byte[]>(properties)
            .SetLogHandler((_, _) => { })
            .SetErrorHandler((_, error) => _connectionError = error.Code == ErrorCode.Local_AllBrokersDown ? _connectionError : error)
            .Build());
    }

    public long Acknowledged { get; private set; }

    public void Send(EventBatch batch, CancellationToken cancellation)
    {
        foreach (ref readonly var item in batch.Events)
        {
            _value.ResetWrittenCount();
            _json.Reset();
            EventJson.Write(_json, batch, item, _quotesAmounts);
            _json.Flush();
            var key = item.Kind is EventKind.Transfer or EventKind.Cancel ? item.Id : item.From;
            var message = new Message<byte[], byte[]> { Key = batch[key].ToArray(), Value = _value.WrittenSpan.ToArray() };
            while (!TryProduce(message))
            {
                Poll(PollInterval, cancellation);
            }
        }

        Poll(TimeSpan.Zero, cancellation);
    }

    /// <summary>Returns once the broker has acknowledged every event.</summary>
    public void Flush(CancellationToken cancellation)
    {
        int waiting;
        do
        {
            waiting = _producer.Flush(PollInterval);
            Poll(TimeSpan.Zero, cancellation);
        }
        while (waiting > 0);
    }

    public void Dispose()
    {
        _producer.Dispose();
        _json.Dispose();
    }

    private bool TryProduce(Message<byte[], byte[]> message)
    {
        try
        {
            _producer.Produce(_kafka.Topics.Transactions, message, _onDelivery);
            return true;
        }
        catch (KafkaException error)
        {
            _failure ??= error.Error.Code == ErrorCode.Local_QueueFull ? null : error.Error;
            return false;
        }
    }

    private void OnDelivery(DeliveryReport<byte[], byte[]> report)
    {
        _failure ??= report.Error.IsError ? report.Error : null;
        Acknowledged += report.Error.IsError ? 0 : 1;
    }

    private void Poll(TimeSpan wait, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        _producer.Poll(wait);
        if ((_connectionError is { Code: ErrorCode.Local_Authentication } refusal ? refusal : _failure) is not { } failure)
        {
            return;
        }

        var cause = failure.Code switch
        {
            ErrorCode.Local_Authentication => $"Kafka at {_kafka.BootstrapServers} refuses the credentials in Kafka:Client",
            ErrorCode.UnknownTopicOrPart or ErrorCode.Local_UnknownTopic =>
                $"The topic {_kafka.Topics.Transactions} does not exist. Create it, start the worker, or set Kafka:Topics:Transactions",
            ErrorCode.Local_MsgTimedOut =>
                $"Kafka at {_kafka.BootstrapServers} cannot be reached ({_connectionError?.Reason ?? failure.Reason}). "
                + "Check Kafka:BootstrapServers",
            _ => $"Kafka refuses records for the topic {_kafka.Topics.Transactions}: {failure.Reason}",
        };
        throw new WorkerFailureException($"{cause}.\n{Acknowledged:N0} were sent. It is safe to send the files again: repeats change nothing.");
    }
}
