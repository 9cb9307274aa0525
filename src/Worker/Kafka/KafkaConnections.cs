using Confluent.Kafka;
using LHGstore.Worker.Settings;
using Microsoft.Extensions.Logging;

namespace LHGstore.Worker.Kafka;

/// <summary>Builds the worker's clients, and turns the errors that they all report at once into one message for each cause.</summary>
internal sealed partial class KafkaConnections(KafkaSettings settings, ILogger logger)
{
    private static readonly TimeSpan RepeatAfter = TimeSpan.FromSeconds(30);

    private readonly Lock _gate = new();
    private readonly Dictionary<string, long> _loggedAt = [];
    private volatile string? _refusal;
    private volatile string? _fatal;

    /// <summary>Set once the brokers have refused the credentials or the TLS handshake.</summary>
    public string? Refusal => _refusal;

    public string Unreachable => $"Kafka cannot be reached at {settings.BootstrapServers}";

    /// <summary>A client that librdkafka has given up on would otherwise stay silent for ever.</summary>
    public void ThrowIfFatal()
    {
        if (_fatal is { } reason)
        {
            throw new WorkerFailureException($"A Kafka client has failed for good: {reason}");
        }
    }

    public ConsumerBuilder<TKey, TValue> Consumer<TKey, TValue>(Dictionary<string, string> defaults)
    {
        defaults["group.id"] = settings.GroupId;
        defaults["enable.auto.commit"] = "false";
        defaults["enable.auto.offset.store"] = "false";
        defaults["isolation.level"] = "read_committed";
        defaults["allow.auto.create.topics"] = "false";
        return new ConsumerBuilder<TKey, TValue>(Configure(defaults)).SetErrorHandler((_, error) => OnError(error)).SetLogHandler((_, log) => OnLog(log));
    }

    public IProducer<byte[]?, byte[]?> Producer(Dictionary<string, string> defaults) => KafkaClients.Build(
        new ProducerBuilder<byte[]?, byte[]?>(Configure(defaults)).SetErrorHandler((_, error) => OnError(error)).SetLogHandler((_, log) => OnLog(log)).Build);

    public IAdminClient Admin(bool createsTopics) => KafkaClients.Build(
        new AdminClientBuilder(Configure(new() { ["allow.auto.create.topics"] = createsTopics ? "true" : "false" }))
            .SetErrorHandler((_, error) => OnError(error)).SetLogHandler((_, log) => OnLog(log)).Build);

    /// <summary>Says that a request failed and will be tried again.</summary>
    public void NoteRetry(string what, Error error)
    {
        if (ShouldLog(what))
        {
            LogRetry(what, error.Reason);
        }
    }

    private Dictionary<string, string> Configure(Dictionary<string, string> defaults)
    {
        defaults["reconnect.backoff.max.ms"] = "1000";
        defaults["socket.nagle.disable"] = "true";
        defaults["socket.keepalive.enable"] = "true";
        return KafkaClients.Configure(settings, defaults);
    }

    private void OnError(Error error)
    {
        if (error.IsFatal)
        {
            _fatal = error.Reason;
        }
        else if (error.Code is ErrorCode.Local_Authentication or ErrorCode.SaslAuthenticationFailed or ErrorCode.Local_Ssl)
        {
            var refusal = _refusal = error.Code == ErrorCode.Local_Ssl
                ? $"The TLS handshake with Kafka failed: {error.Reason}. Check the Kafka:Client:ssl.* settings."
                : $"Kafka refused the credentials: {error.Reason}. Check the Kafka:Client:sasl.* settings.";
            if (ShouldLog(nameof(Refusal)))
            {
                LogRefused(refusal);
            }
        }
        else if (error.Code is not (ErrorCode.Local_Transport or ErrorCode.Local_Resolve or ErrorCode.Local_AllBrokersDown))
        {
            NoteRetry($"A Kafka request ({error.Code})", error);
        }
        else if (_refusal is null && ShouldLog(nameof(Unreachable)))
        {
            LogUnreachable(Unreachable, error.Reason);
        }
    }

    private void OnLog(LogMessage log) => LogClient(log.Facility, log.Message);

    private bool ShouldLog(string cause)
    {
        lock (_gate)
        {
            var now = Environment.TickCount64;
            var isDue = !_loggedAt.TryGetValue(cause, out var last) || now - last >= RepeatAfter.TotalMilliseconds;
            _loggedAt[cause] = isDue ? now : last;
            return isDue;
        }
    }

    [LoggerMessage(LogLevel.Warning, "{Unreachable}: {Reason}. The worker keeps trying.")]
    private partial void LogUnreachable(string unreachable, string reason);

    [LoggerMessage(LogLevel.Error, "{Refusal}")]
    private partial void LogRefused(string refusal);

    [LoggerMessage(LogLevel.Warning, "{What} failed, and will be tried again: {Reason}")]
    private partial void LogRetry(string what, string reason);

    [LoggerMessage(LogLevel.Debug, "librdkafka {Facility}: {Text}")]
    private partial void LogClient(string facility, string text);
}
