using System.Buffers.Binary;
using System.Globalization;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using System.Text.Unicode;
using LHGstore.Engine.Ledger;
using LHGstore.Worker.Input.Json;
using LHGstore.Worker.Input.Registry;
using LHGstore.Worker.Input.Values;

namespace LHGstore.Worker.Input;

internal enum DecodeOutcome
{
    /// <summary>The batch has gained one event or one rejection.</summary>
    Done,

    /// <summary>The batch has gained no record. Decode the same one again in a while.</summary>
    TryLater,
}

/// <summary>
/// Decodes Kafka records, on one thread. It throws on no bytes, and its answer depends on the record and the settings alone,
/// so that a replay agrees with the first run.
/// </summary>
internal sealed class EventDecoder(InputSettings settings) : IDisposable
{
    /// <summary>Confluent's framing: a zero, then the schema's id.</summary>
    private const int FrameBytes = 5;

    /// <summary>Stands for "no answer yet" among the reasons, and never leaves this class.</summary>
    private static readonly RejectReason Pending = new("", "");

    private readonly JsonEventReader _values = new(settings);
    private readonly JsonEventReader _keys = new(settings);
    private readonly SchemaCache? _schemas = settings.SchemaRegistry.Url is null ? null : new(settings.SchemaRegistry);
    private readonly AvroTranscoder _avro = new();
    private (int Partition, long Offset, int SchemaId)? _waiting;

    /// <summary>Why the last call answered <see cref="DecodeOutcome.TryLater"/>, or null if it did not.</summary>
    public string? WaitingFor => _waiting is null ? null : _schemas?.WaitingFor;

    /// <param name="batch">Holds the record's key and value already.</param>
    /// <param name="origin">Where they are.</param>
    /// <param name="timestamp">The record's own, in microseconds, or <see cref="long.MinValue"/>.</param>
    public DecodeOutcome Decode(InputBatch batch, in RecordOrigin origin, long timestamp)
    {
        if (_waiting is var (partition, offset, schemaId))
        {
            // Decoding again could add text to the batch on every try of a long outage.
            if (partition == origin.Partition && offset == origin.Offset && _schemas!.Find(schemaId) is null)
            {
                return DecodeOutcome.TryLater;
            }

            _waiting = null;
        }

        var problem = Read(batch.Events, origin, out var result) ?? Complete(batch.Events, origin, timestamp, ref result);
        if (problem is null)
        {
            batch.Add(result, origin);
        }
        else if (ReferenceEquals(problem, Pending))
        {
            return DecodeOutcome.TryLater;
        }
        else
        {
            batch.Reject(origin, problem);
        }

        return DecodeOutcome.Done;
    }

    public void Dispose()
    {
        _schemas?.Dispose();
        _avro.Dispose();
    }

    private static RejectReason? Complete(EventBatch batch, in RecordOrigin origin, long timestamp, ref LedgerEvent result)
    {
        result.Source = origin.Partition;
        if (result.Id.Length == 0 && result.Kind == EventKind.Cancel)
        {
            return Reasons.CancelWithoutId;
        }

        if (result.Id.Length == 0 && result.Kind == EventKind.Transfer)
        {
            result.Id = PositionId(batch, origin);
        }

        if (!result.HasOwnTime && TimeText.IsInRange(timestamp))
        {
            result.Time = timestamp;
        }
        else if (!result.HasOwnTime && result.Kind != EventKind.Cancel)
        {
            return Reasons.Missing("The event has no time, and its Kafka record has no timestamp.");
        }

        return null;
    }

    /// <summary>The ledger keeps every id, so four hex digits stand for the topic.</summary>
    private static TextRange PositionId(EventBatch batch, in RecordOrigin origin)
    {
        Span<byte> id = stackalloc byte[48];
        var topic = (ushort)XxHash3.HashToUInt64(MemoryMarshal.AsBytes(origin.Source.AsSpan()));
        id.Fill((byte)':');
        topic.TryFormat(id, out _, "x4", CultureInfo.InvariantCulture);
        origin.Partition.TryFormat(id[5..], out var partitionLength, provider: CultureInfo.InvariantCulture);
        origin.Offset.TryFormat(id[(6 + partitionLength)..], out var offsetLength, provider: CultureInfo.InvariantCulture);
        return batch.AddText(id[..(6 + partitionLength + offsetLength)]);
    }

    private static bool IsFramed(ReadOnlySpan<byte> bytes) => bytes.Length >= FrameBytes && bytes[0] == 0;

    private RejectReason? Read(EventBatch batch, in RecordOrigin origin, out LedgerEvent result)
    {
        if (origin.Value is not { } value)
        {
            result = new LedgerEvent { Kind = EventKind.Cancel };
            return ReadKey(batch, origin, out result.Id);
        }

        if (IsFramed(batch[value]) && Unframe(batch, origin, ref value) is { } unreadable)
        {
            result = default;
            return unreadable;
        }

        // A delete may name its row in the key alone, so a row with no id of its own must be known by its key too.
        return _values.Read(batch, value, out result)
            ?? (result is { Id.Length: 0, Kind: EventKind.Transfer or EventKind.Cancel } && _values.Shape.IsChangeEvent
                ? ReadKey(batch, origin, out result.Id)
                : null);
    }

    private RejectReason? ReadKey(EventBatch batch, in RecordOrigin origin, out TextRange id)
    {
        var key = id = origin.Key ?? default;
        if (IsFramed(batch[key]))
        {
            if (Unframe(batch, origin, ref key) is { } problem)
            {
                return problem;
            }

            if (!batch[key].StartsWith((byte)'{'))
            {
                var start = batch.AddText("{\"id\":"u8).Start;
                batch.AddText(batch[key]);
                batch.AddText("}"u8);
                key = new TextRange(start, batch.TextBytes - start);
            }

            return _keys.ReadKey(batch, key, out id);
        }

        if (batch[key].StartsWith((byte)'{') && _keys.ReadKey(batch, key, out var inner) is null)
        {
            id = inner;
            return null;
        }

        return key.Length > LedgerEvent.MaxTextBytes ? Reasons.TextTooLong("key")
            : Utf8.IsValid(batch[key]) ? null
            : Reasons.BadEncoding("The key is not valid UTF-8.");
    }

    /// <summary>Replaces a Schema Registry message by its content as JSON.</summary>
    private RejectReason? Unframe(EventBatch batch, in RecordOrigin origin, ref TextRange message)
    {
        if (message.Length > InputLimits.MaxRecordBytes)
        {
            return Reasons.RecordTooLarge;
        }

        var schemaId = BinaryPrimitives.ReadInt32BigEndian(batch[message][1..]);
        message = new TextRange(message.Start + FrameBytes, message.Length - FrameBytes);
        if (_schemas is null)
        {
            return batch[message] is [(byte)'{', .., (byte)'}'] ? null : Reasons.UnknownSchema(
                "The record is binary. If it is Avro from a Schema Registry, set Input:SchemaRegistry:Url.");
        }

        if (_schemas.Find(schemaId) is not { } schema)
        {
            _waiting = (origin.Partition, origin.Offset, schemaId);
            return Pending;
        }

        if (schema.Avro is null)
        {
            return schema.Problem;
        }

        var problem = _avro.Transcode(schema.Avro, batch[message], out var json);
        message = batch.AddText(json);
        return problem;
    }
}
