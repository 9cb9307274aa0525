using System.Buffers;
using System.Globalization;
using System.Text;
using System.Text.Json;
using Confluent.Kafka;
using LHGstore.Analytics.Fraud;
using LHGstore.Worker.Output;
using LHGstore.Worker.Pipeline;
using LHGstore.Worker.Settings;

namespace LHGstore.Worker.Kafka;

/// <summary>Turns messages into Kafka records. The header names are public, and docs/rules.md lists them.</summary>
internal sealed class OutputRecords(TopicSettings topics, string member)
{
    public const string WriterHeader = "lhgstore.writer";
    public const string HorizonHeader = "lhgstore.horizon";
    public const string TruncatedHeader = "lhgstore.truncated";

    /// <summary>What is left of each list in a result that the broker refuses whole.</summary>
    private const int ShortenedItems = 50;

    private readonly ArrayBufferWriter<byte> _json = new();

    /// <param name="message">What to send.</param>
    /// <param name="lease">Whose it is.</param>
    /// <param name="isShortened">The broker found it too large.</param>
    public (string Topic, Message<byte[]?, byte[]?> Record) Create(OutputMessage message, Lease lease, bool isShortened)
    {
        _json.ResetWrittenCount();
        var (topic, record) = message switch
        {
            ResultMessage result => Create(result, isShortened),
            DeadLetter letter => Create(letter, isShortened),
            StatsMessage stats => Create(stats),
            _ => throw new ArgumentOutOfRangeException(nameof(message)),
        };
        record.Headers.Add(WriterHeader, Text(lease.Writer));
        if (isShortened)
        {
            record.Headers.Add(TruncatedHeader, Text("true"));
        }

        return (topic, record);
    }

    private static FraudResult Shorten(FraudResult result)
    {
        static T[] Few<T>(IEnumerable<T> items) => [.. items.Take(ShortenedItems)];
        var ring = result.Ring is { } whole ? new RingSummary(whole.TransferCount, Few(whole.Totals), Few(whole.Results), Few(whole.Flagged)) : null;
        return result with { Subject = Few(result.Subject), Transfers = Few(result.Transfers), Ring = ring };
    }

    private static byte[] Text(string text) => Encoding.UTF8.GetBytes(text);

    private static byte[] Text(long number) => Text(number.ToString(CultureInfo.InvariantCulture));

    private (string, Message<byte[]?, byte[]?>) Create(ResultMessage message, bool isShortened)
    {
        var result = isShortened ? Shorten(message.Result) : message.Result;
        ResultJson.Write(_json, result, message.Partition);
        byte[] value = isShortened ? [.. _json.WrittenSpan[..^1], .. ",\"truncated\":true}"u8] : _json.WrittenSpan.ToArray();
        var topic = result.Rule switch { RuleNames.Path => topics.Paths, RuleNames.Ring => topics.Rings, _ => topics.Alerts };
        Headers headers = message.Horizon == long.MinValue ? [] : new() { { HorizonHeader, Text(message.Horizon) } };
        return (topic, new() { Key = Text(result.Id), Value = value, Headers = headers });
    }

    private (string, Message<byte[]?, byte[]?>) Create(DeadLetter letter, bool isShortened) => (topics.DeadLetters, new()
    {
        Key = isShortened ? null : letter.Key,
        Value = isShortened ? [] : letter.Value,
        Headers = new()
        {
            { "lhgstore.reason", Text(letter.Reason.Message) },
            { "lhgstore.code", Text(letter.Reason.Code) },
            { "lhgstore.topic", Text(letter.Topic) },
            { "lhgstore.partition", Text(letter.Partition) },
            { "lhgstore.offset", Text(letter.Offset) },
        },
    });

    private (string, Message<byte[]?, byte[]?>) Create(StatsMessage message)
    {
        using (var json = new Utf8JsonWriter(_json, ResultJson.WriterOptions))
        {
            json.WriteStartObject();
            json.WriteString("time", message.Time.UtcDateTime);
            json.WriteString("member", member);
            if (message.Partition is { } partition)
            {
                json.WriteNumber("partition", partition);
            }

            json.WriteNumber("accounts", message.Stats.Accounts);
            json.WriteNumber("transfers", message.Stats.Transfers);
            json.WriteNumber("components", message.Stats.Components);
            json.WriteNumber("largestComponent", message.Stats.LargestComponent);
            json.WriteNumber("cutSearches", message.CutSearches);
            json.WriteStartObject("offsets");
            foreach (var (input, next) in message.Offsets.OrderBy(offset => offset.Key))
            {
                json.WriteNumber(Text(input), next);
            }

            json.WriteEndObject();
            json.WriteEndObject();
        }

        var key = message.Partition is { } number ? Text(number) : Text(topics.Transactions);
        return (topics.Stats, new() { Key = key, Value = _json.WrittenSpan.ToArray(), Headers = [] });
    }
}
