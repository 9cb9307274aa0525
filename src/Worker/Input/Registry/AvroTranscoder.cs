using System.Buffers;
using System.Buffers.Binary;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Unicode;
using Avro;
using LHGstore.Worker.Input.Json;
using LHGstore.Worker.Input.Values;

namespace LHGstore.Worker.Input.Registry;

/// <summary>
/// Rewrites one Avro datum as JSON, with decimals as numbers and timestamps as ISO 8601. Apache's own reader allocates
/// whatever length a message claims and recurses as deep as it nests, so one bad record could end the process.
/// </summary>
internal sealed class AvroTranscoder : IDisposable
{
    private const int MaxDecimalBytes = 64;

    private readonly ArrayBufferWriter<byte> _json = new();
    private readonly Utf8JsonWriter _writer;
    private int _values;

    public AvroTranscoder() =>
        _writer = new Utf8JsonWriter(_json, new JsonWriterOptions { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping });

    public RejectReason? Transcode(Schema schema, ReadOnlySpan<byte> datum, out ReadOnlySpan<byte> json)
    {
        json = [];
        _values = 0;
        _json.ResetWrittenCount();
        _writer.Reset();
        try
        {
            Write(schema, ref datum);
        }
        catch (RefusedException refused)
        {
            return refused.Reason;
        }

        _writer.Flush();
        json = datum.IsEmpty ? _json.WrittenSpan : [];
        return datum.IsEmpty ? null : Reasons.BadAvro("bytes are left over");
    }

    public void Dispose() => _writer.Dispose();

    private static RefusedException Bad(string cause) => new(Reasons.BadAvro(cause));

    private static ReadOnlySpan<byte> Take(scoped ref ReadOnlySpan<byte> datum, long count)
    {
        var taken = count >= 0 && count <= datum.Length ? datum[..(int)count] : throw Bad("it is cut short");
        datum = datum[taken.Length..];
        return taken;
    }

    private static long TakeLong(ref ReadOnlySpan<byte> datum)
    {
        ulong zigzag = 0;
        for (var shift = 0; shift < 64; shift += 7)
        {
            var next = Take(ref datum, 1)[0];
            zigzag |= (ulong)(next & 0x7F) << shift;
            if (next < 0x80)
            {
                return (long)(zigzag >> 1) ^ -(long)(zigzag & 1);
            }
        }

        throw Bad("a number is too long");
    }

    private static int TakeIndex(ref ReadOnlySpan<byte> datum, int count) =>
        TakeLong(ref datum) is >= 0 and var index && index < count ? (int)index : throw Bad("a union or enum has no such member");

    private static ReadOnlySpan<byte> TakeText(scoped ref ReadOnlySpan<byte> datum) =>
        Take(ref datum, TakeLong(ref datum)) is var text && Utf8.IsValid(text) ? text : throw new RefusedException(Reasons.NotUtf8);

    // Apache.Avro returns a property as JSON text.
    private static string? Property(Schema schema, string name) => schema.GetProperty(name)?.Trim('"');

    private void Write(Schema declared, ref ReadOnlySpan<byte> datum)
    {
        if (++_values > InputLimits.MaxFields || _writer.CurrentDepth > InputLimits.MaxDepth)
        {
            throw new RefusedException(_values > InputLimits.MaxFields ? Reasons.TooManyFields : Reasons.TooDeep);
        }

        var schema = (declared as LogicalSchema)?.BaseSchema ?? declared ?? throw Bad("a type is unknown");
        var logicalType = (declared as LogicalSchema)?.LogicalTypeName;
        switch (schema.Tag)
        {
            case Schema.Type.Null:
                _writer.WriteNullValue();
                break;
            case Schema.Type.Boolean:
                _writer.WriteBooleanValue(Take(ref datum, 1)[0] != 0);
                break;
            case Schema.Type.Int or Schema.Type.Long:
                WriteInteger(TakeLong(ref datum), ConnectSchema.UnitOf(logicalType ?? Property(declared, "connect.name")));
                break;
            case Schema.Type.Float:
                WriteReal(BinaryPrimitives.ReadSingleLittleEndian(Take(ref datum, sizeof(float))));
                break;
            case Schema.Type.Double:
                WriteReal(BinaryPrimitives.ReadDoubleLittleEndian(Take(ref datum, sizeof(double))));
                break;
            case Schema.Type.String:
                _writer.WriteStringValue(TakeText(ref datum));
                break;
            case Schema.Type.Bytes or Schema.Type.Fixed:
                WriteBytes(Take(ref datum, (schema as FixedSchema)?.Size ?? TakeLong(ref datum)), declared, logicalType);
                break;
            case Schema.Type.Enumeration:
                var symbols = ((EnumSchema)schema).Symbols;
                _writer.WriteStringValue(symbols[TakeIndex(ref datum, symbols.Count)]);
                break;
            case Schema.Type.Union:
                var branches = ((UnionSchema)schema).Schemas;
                Write(branches[TakeIndex(ref datum, branches.Count)], ref datum);
                break;
            case Schema.Type.Array:
                _writer.WriteStartArray();
                WriteBlocks(((ArraySchema)schema).ItemSchema, hasKeys: false, ref datum);
                _writer.WriteEndArray();
                break;
            case Schema.Type.Map:
                _writer.WriteStartObject();
                WriteBlocks(((MapSchema)schema).ValueSchema, hasKeys: true, ref datum);
                _writer.WriteEndObject();
                break;
            default:
                _writer.WriteStartObject();
                foreach (var field in (schema as RecordSchema)?.Fields ?? throw Bad("a type is unknown"))
                {
                    _writer.WritePropertyName(field.Name);
                    Write(field.Schema, ref datum);
                }

                _writer.WriteEndObject();
                break;
        }
    }

    private void WriteBlocks(Schema item, bool hasKeys, ref ReadOnlySpan<byte> datum)
    {
        while (TakeLong(ref datum) is not 0 and var count)
        {
            // A negative count is followed by the block's size in bytes.
            if (count < 0)
            {
                TakeLong(ref datum);
            }

            for (; count != 0; count -= Math.Sign(count))
            {
                if (hasKeys)
                {
                    _writer.WritePropertyName(TakeText(ref datum));
                }

                Write(item, ref datum);
            }
        }
    }

    private void WriteInteger(long value, TimeUnit? unit)
    {
        if (unit is null)
        {
            _writer.WriteNumberValue(value);
        }
        else if (TimeText.FromNumber(value, unit.Value, out var time) is null)
        {
            _writer.WriteStringValue(TimeText.ToDateTime(time));
        }
        else
        {
            // As a bare number it could pass for a time in another unit.
            _writer.WriteStringValue($"{value} {unit}");
        }
    }

    private void WriteReal<T>(T value)
        where T : System.Numerics.IFloatingPoint<T>
    {
        var text = value.ToString(null, System.Globalization.CultureInfo.InvariantCulture);
        _writer.WriteRawValue(T.IsFinite(value) ? text : $"\"{text}\"");
    }

    private void WriteBytes(ReadOnlySpan<byte> bytes, Schema declared, string? logicalType)
    {
        if (logicalType == "decimal" && bytes.Length is > 0 and <= MaxDecimalBytes)
        {
            _writer.WriteRawValue(AmountText.Scientific(bytes, int.TryParse(Property(declared, "scale"), out var scale) ? scale : 0));
        }
        else if (logicalType == "uuid" && bytes.Length == 16)
        {
            _writer.WriteStringValue(new Guid(bytes, bigEndian: true));
        }
        else
        {
            _writer.WriteBase64StringValue(bytes);
        }
    }

    private sealed class RefusedException(RejectReason reason) : Exception(reason.Message)
    {
        public RejectReason Reason => reason;
    }
}
