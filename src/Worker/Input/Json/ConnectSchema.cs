using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;

namespace LHGstore.Worker.Input.Json;

/// <summary>Reads the schema that Kafka Connect's JSON converter puts beside a payload. It may be any JSON at all.</summary>
internal static class ConnectSchema
{
    public static JsonElement? Find(JsonElement schema, string path)
    {
        JsonElement? current = schema;
        foreach (var name in path.Split('.'))
        {
            current = Property(current, "fields"u8) is { ValueKind: JsonValueKind.Array } fields
                ? fields.EnumerateArray().Cast<JsonElement?>().FirstOrDefault(field => Text(Property(field, "field"u8)) == name)
                : null;
        }

        return current;
    }

    public static string? NameOf(JsonElement? field) => Text(Property(field, "name"u8));

    public static int? ScaleOf(JsonElement? field) =>
        NameOf(field) == "org.apache.kafka.connect.data.Decimal"
        && int.TryParse(Text(Property(Property(field, "parameters"u8), "scale"u8)), CultureInfo.InvariantCulture, out var scale)
            ? scale
            : null;

    /// <summary>What a logical type of Kafka Connect, Debezium or Avro counts.</summary>
    public static TimeUnit? UnitOf(string? logicalType) => logicalType switch
    {
        "io.debezium.time.Date" or "org.apache.kafka.connect.data.Date" or "date" => TimeUnit.D,
        "io.debezium.time.Timestamp" or "org.apache.kafka.connect.data.Timestamp" => TimeUnit.Ms,
        "timestamp-millis" or "local-timestamp-millis" => TimeUnit.Ms,
        "io.debezium.time.MicroTimestamp" or "timestamp-micros" or "local-timestamp-micros" => TimeUnit.Us,
        "io.debezium.time.NanoTimestamp" or "timestamp-nanos" or "local-timestamp-nanos" => TimeUnit.Ns,
        _ => null,
    };

    // Raw bytes are compared, here and below, because unescaping throws on half a surrogate pair.
    private static JsonElement? Property(JsonElement? element, ReadOnlySpan<byte> name)
    {
        if (element is { ValueKind: JsonValueKind.Object } parent)
        {
            foreach (var property in parent.EnumerateObject())
            {
                if (JsonMarshal.GetRawUtf8PropertyName(property).SequenceEqual(name))
                {
                    return property.Value;
                }
            }
        }

        return null;
    }

    private static string? Text(JsonElement? element) =>
        element is { } value ? Encoding.UTF8.GetString(JsonMarshal.GetRawUtf8Value(value).Trim((byte)'"')) : null;
}
