using System.Buffers;
using System.Buffers.Binary;
using System.IO.Hashing;
using LHGstore.Engine.Ledger;
using LHGstore.Worker.Input.Values;

namespace LHGstore.Worker.Checkpoints;

/// <summary>A segment is a run of checksummed blocks of records. docs/checkpoints.md gives the layout.</summary>
internal static class SegmentFormat
{
    public const int HeaderBytes = 12;
    public const int MaxPayloadBytes = 1 << 20;
    public const int KindAndTimeBytes = 9;

    private const byte TransferWithOwnTime = 1;
    private const byte TransferWithoutOwnTime = 2;
    private const byte Cancel = 3;

    private static readonly SearchValues<byte> AmountBytes = SearchValues.Create("0123456789."u8);

    /// <summary>Writes the events that would bring an empty ledger to this record's state.</summary>
    public static void WriteRecord(ArrayBufferWriter<byte> output, PaymentLedger ledger, int number)
    {
        ref readonly var record = ref ledger.Transfers[number];
        var id = ledger.Transfers.IdOf(number, stackalloc byte[PackedUuid.TextBytes]);
        if (record.Has(TransferState.Arrived))
        {
            WriteKind(output, record.Has(TransferState.HasOwnTime) ? TransferWithOwnTime : TransferWithoutOwnTime, record.Time);
            WriteText(output, id);
            WriteText(output, ledger.Accounts[record.From]);
            WriteText(output, ledger.Accounts[record.To]);
            WriteText(output, ledger.Transfers.AmountText(record.Amount, stackalloc byte[PackedAmount.TextBytes]));
            WriteText(output, ledger.CurrencyOf(number));
        }

        if (record.Has(TransferState.Cancelled))
        {
            WriteKind(output, Cancel, record.Time);
            WriteText(output, id);
        }
    }

    public static void WriteEvent(ArrayBufferWriter<byte> output, EventBatch batch, in LedgerEvent e)
    {
        var isCancel = e.Kind == EventKind.Cancel;
        WriteKind(output, isCancel ? Cancel : e.HasOwnTime ? TransferWithOwnTime : TransferWithoutOwnTime, e.Time);
        WriteText(output, batch[e.Id]);
        foreach (var text in isCancel ? [] : (ReadOnlySpan<TextRange>)[e.From, e.To, e.Amount, e.Currency])
        {
            WriteText(output, batch[text]);
        }
    }

    public static void WriteBlock(ArrayBufferWriter<byte> output, ReadOnlySpan<byte> payload, long segment, long offset)
    {
        var header = output.GetSpan(HeaderBytes);
        BinaryPrimitives.WriteInt32LittleEndian(header, payload.Length);
        BinaryPrimitives.WriteUInt64LittleEndian(header[sizeof(int)..], Checksum(payload, segment, offset));
        output.Advance(HeaderBytes);
        output.Write(payload);
    }

    /// <summary>Reads the block at <paramref name="offset"/>, where the stream stands, into an empty batch.</summary>
    /// <returns>The offset of the next block.</returns>
    /// <exception cref="InvalidDataException">It is damaged.</exception>
    public static long ReadBlock(Stream file, SegmentEntry segment, long offset, byte[] buffer, EventBatch batch)
    {
        var payload = ReadPayload(file, segment.Number, offset, segment.Bytes, buffer);
        var start = batch.AddText(payload).Start;
        for (var at = 0; at < payload.Length;)
        {
            Require(payload.Length - at >= KindAndTimeBytes && payload[at] is >= TransferWithOwnTime and <= Cancel, "an unknown record");
            var read = new LedgerEvent
            {
                Kind = payload[at] == Cancel ? EventKind.Cancel : EventKind.Transfer,
                HasOwnTime = payload[at] == TransferWithOwnTime,
                Time = BinaryPrimitives.ReadInt64LittleEndian(payload[(at + 1)..]),
            };
            at += KindAndTimeBytes;
            read.Id = ReadText(payload, start, ref at);
            if (read.Kind == EventKind.Transfer)
            {
                read.From = ReadText(payload, start, ref at);
                read.To = ReadText(payload, start, ref at);
                read.Amount = ReadText(payload, start, ref at);
                read.Currency = ReadText(payload, start, ref at);
                Require(IsAmount(batch[read.Amount]), "an impossible amount");
            }

            Require(TimeText.IsInRange(read.Time) || (read.Kind == EventKind.Cancel && read.Time == EventClock.Unknown), "an impossible time");
            batch.Add(read);
        }

        return offset + HeaderBytes + payload.Length;
    }

    /// <summary>Reads and checks the block at an offset of a file with this number and this many bytes.</summary>
    /// <exception cref="InvalidDataException">It is damaged.</exception>
    public static Span<byte> ReadPayload(Stream file, long number, long offset, long bytes, byte[] buffer)
    {
        Span<byte> header = stackalloc byte[HeaderBytes];
        file.ReadExactly(header);
        var length = BinaryPrimitives.ReadInt32LittleEndian(header);
        Require(length is > 0 and <= MaxPayloadBytes && offset + HeaderBytes + length <= bytes, "an impossible length");
        var payload = buffer.AsSpan(0, length);
        file.ReadExactly(payload);
        var checksum = BinaryPrimitives.ReadUInt64LittleEndian(header[sizeof(int)..]);
        Require(checksum == Checksum(payload, number, offset), "a wrong checksum");
        return payload;
    }

    public static void WriteKind(ArrayBufferWriter<byte> output, byte kind, long time)
    {
        var span = output.GetSpan(KindAndTimeBytes);
        span[0] = kind;
        BinaryPrimitives.WriteInt64LittleEndian(span[1..], time);
        output.Advance(KindAndTimeBytes);
    }

    public static void WriteText(ArrayBufferWriter<byte> output, ReadOnlySpan<byte> text)
    {
        var span = output.GetSpan(sizeof(ushort) + text.Length);
        BinaryPrimitives.WriteUInt16LittleEndian(span, (ushort)text.Length);
        text.CopyTo(span[sizeof(ushort)..]);
        output.Advance(sizeof(ushort) + text.Length);
    }

    public static TextRange ReadText(ReadOnlySpan<byte> payload, int start, ref int at)
    {
        Require(payload.Length - at >= sizeof(ushort), "a record cut short");
        var length = BinaryPrimitives.ReadUInt16LittleEndian(payload[at..]);
        at += sizeof(ushort) + length;
        Require(at <= payload.Length && length <= short.MaxValue, "a record cut short");
        return new TextRange(start + at - length, length);
    }

    public static void Require(bool condition, string fault)
    {
        if (!condition)
        {
            throw new InvalidDataException($"a block has {fault}");
        }
    }

    /// <summary>Seeded with the block's place, so that a whole block in the wrong file or position fails too.</summary>
    private static ulong Checksum(ReadOnlySpan<byte> payload, long segment, long offset) => XxHash3.HashToUInt64(payload, (segment << 32) + offset);

    private static bool IsAmount(ReadOnlySpan<byte> text) =>
        text is [not (byte)'.', ..] && !text.ContainsAnyExcept(AmountBytes) && text.IndexOf((byte)'.') == text.LastIndexOf((byte)'.');
}
