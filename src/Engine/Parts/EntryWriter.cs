using System.Buffers.Binary;
using LHGstore.Engine.Ledger;

namespace LHGstore.Engine.Parts;

/// <summary>Builds an <see cref="Entry"/>, which holds until it builds the next.</summary>
internal sealed class EntryWriter(EntryTexts texts)
{
    private const long MostMilliseconds = (1L << 47) - 1;

    // The entry's length is known last, so room for a long one is left at the start.
    private readonly byte[] _bytes = new byte[32 + (4 * (Entry.LongLengthBytes + TextPacker.MostPackedBytes))];
    private readonly byte[] _packed = new byte[TextPacker.MostPackedBytes];
    private int _end;

    /// <summary>What the payee keeps.</summary>
    public Entry Received(long time, EntryState state, ReadOnlySpan<byte> payer)
    {
        Begin(time, state);
        _end += texts.Names.Pack(payer, _bytes.AsSpan(_end));
        return Seal();
    }

    /// <summary>What the payer keeps.</summary>
    public Entry Paid(EventBatch batch, in LedgerEvent transfer, EntryState state)
    {
        Span<byte> uuid = stackalloc byte[PackedUuid.PackedBytes];
        var isUuid = PackedUuid.TryPack(batch[transfer.Id], uuid);
        state |= (isUuid ? EntryState.HasPackedId : 0) | (transfer.HasOwnTime ? EntryState.HasOwnTime : 0);
        Begin(transfer.Time, state | EntryState.IsPaid);
        PutField(_packed.AsSpan(0, texts.Names.Pack(batch[transfer.To], _packed)));
        if (isUuid)
        {
            Put(uuid);
        }
        else
        {
            PutField(batch[transfer.Id]);
        }

        PutField(_packed.AsSpan(0, texts.Currencies.Pack(batch[transfer.Currency], _packed)));
        _end += texts.Amounts.Pack(batch[transfer.Amount], _bytes.AsSpan(_end));
        return Seal();
    }

    private static int LengthBytesOf(int length) => length < Entry.LongLength ? 1 : Entry.LongLengthBytes;

    private static void WriteLength(Span<byte> bytes, int length)
    {
        bytes[0] = (byte)Math.Min(length, Entry.LongLength);
        if (length >= Entry.LongLength)
        {
            BinaryPrimitives.WriteUInt16LittleEndian(bytes[1..], checked((ushort)length));
        }
    }

    private void Begin(long time, EntryState state)
    {
        var (milliseconds, rest) = Math.DivRem(time, TimeSpan.MicrosecondsPerMillisecond);
        var isFine = rest != 0 || Math.Abs(milliseconds) > MostMilliseconds;
        _end = Entry.LongLengthBytes;
        _bytes[_end++] = (byte)(isFine ? state | EntryState.HasFineTime : state);
        BinaryPrimitives.WriteInt64LittleEndian(_bytes.AsSpan(_end), isFine ? time : milliseconds);
        _end += isFine ? sizeof(long) : Entry.CoarseTimeBytes;
    }

    private void PutField(ReadOnlySpan<byte> field)
    {
        WriteLength(_bytes.AsSpan(_end), field.Length);
        _end += LengthBytesOf(field.Length);
        Put(field);
    }

    private void Put(ReadOnlySpan<byte> bytes)
    {
        bytes.CopyTo(_bytes.AsSpan(_end));
        _end += bytes.Length;
    }

    private Entry Seal()
    {
        var length = _end - Entry.LongLengthBytes;
        var whole = _bytes.AsSpan(Entry.LongLengthBytes - LengthBytesOf(length));
        WriteLength(whole, length);
        return new Entry(whole, texts);
    }
}
