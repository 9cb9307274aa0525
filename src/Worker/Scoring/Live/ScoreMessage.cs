using System.Buffers;
using System.Text.Json;
using LHGstore.Engine.Ledger;
using LHGstore.Worker.Delivery;
using LHGstore.Worker.Input.Values;
using LHGstore.Worker.Output;
using LHGstore.Worker.Settings;

namespace LHGstore.Worker.Scoring;

/// <summary>One transfer's score. Like a dead letter it tells of an arrival, and is never taken back.</summary>
internal sealed record ScoreMessage(
    TransferDetails Transfer, double Score, IReadOnlyList<LeadingFeature> Features, string Model, int? Partition)
    : OutputMessage
{
    public override int Weight => 600 + (2 * (Transfer.Id.Length + Transfer.From.Length + Transfer.To.Length));

    public override bool IsUrgent => true;

    public override string TopicIn(TopicSettings topics) => topics.Scores;

    public void Write(IBufferWriter<byte> output)
    {
        using var json = new Utf8JsonWriter(output, ResultJson.WriterOptions);
        json.WriteStartObject();
        json.WriteString("id"u8, Transfer.Id);
        json.WriteNumber("score"u8, (decimal)Score);
        json.WriteString("model"u8, Model);
        if (Partition is { } partition)
        {
            json.WriteNumber("partition"u8, partition);
        }

        json.WriteString("from"u8, Transfer.From);
        json.WriteString("to"u8, Transfer.To);
        json.WriteString("amount"u8, Transfer.Amount);
        if (Transfer.Currency is { } currency)
        {
            json.WriteString("currency"u8, currency);
        }

        json.WriteString("time"u8, TimeText.ToDateTime(Transfer.Time));
        json.WriteStartArray("features"u8);
        foreach (var feature in Features)
        {
            json.WriteStartObject();
            json.WriteString("name"u8, feature.Name);
            json.WriteNumber("value"u8, feature.Value);
            json.WriteNumber("weight"u8, Math.Round(feature.Weight, 3));
            json.WriteEndObject();
        }

        json.WriteEndArray();
        json.WriteEndObject();
    }
}
