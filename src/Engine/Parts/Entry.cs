using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using LHGstore.Engine.Ledger;

namespace LHGstore.Engine.Parts;

[Flags]
internal enum EntryState : byte
{
    None = 0,

    /// <summary>Rules may see it.</summary>
    Visible = 1,

    /// <summary>
    /// The payer keeps a cancelled transfer, so that its id stays known; the payee, only while a cut needs it.
    /// </summary>
    Cancelled = 2,
    HasOwnTime = 4,
    HasPackedId = 8,

    /// <summary>
    /// Whether it stands has changed since the open cut: it has arrived since, or has been cancelled since.
    /// </summary>
    Flipped = 16,

    /// <summary>Of a cancel that waited: its transfer has come, and from then on the two age as that does.</summary>
    Met = 32,

    /// <summary>It is the payer's, and has the whole record.</summary>
    IsPaid = 64,

    /// <summary>Its time is in microseconds, and not in milliseconds.</summary>
    HasFineTime = 128,
}

/// <summary>
/// A transfer as one of its accounts keeps it. A length takes one byte, or 255 and two more. Names, currencies and
/// amounts are packed, and what is read of each holds until that of another entry is read.
/// <code>
/// the payee's   length | state (1) | time (6 or 8) | name
/// the payer's   length | state (1) | time (6 or 8) | length, name | UUID (16) or length, id
///               | length, currency | amount
/// </code>
/// </summary>
internal readonly ref struct Entry
{
    public const int LongLength = byte.MaxValue, LongLengthBytes = 3, CoarseTimeBytes = 6;

    private readonly Span<byte> _bytes;
    private readonly EntryTexts _texts;
    private readonly int _stateAt;
    private readonly bool _isAtCut;

    /// <summary>The entry with which the bytes start.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Entry(Span<byte> bytes, EntryTexts texts, bool isAtCut = false)
    {
        _bytes = bytes[..LengthOf(bytes)];
        (_texts, _stateAt, _isAtCut) = (texts, StartOfField(bytes), isAtCut);
    }

    public ReadOnlySpan<byte> Bytes => _bytes;

    /// <summary>A coarse time is read with the byte on each side of it, which the shifts then drop.</summary>
    public long Time => Has(EntryState.HasFineTime)
        ? BinaryPrimitives.ReadInt64LittleEndian(_bytes[(_stateAt + 1)..])
        : (BinaryPrimitives.ReadInt64LittleEndian(_bytes[_stateAt..]) << 8 >> 16) * TimeSpan.MicrosecondsPerMillisecond;

    public Place Place =>
        Place.Of(Time, Place.MarkOf(Other), Has(EntryState.IsPaid) ? Place.MarkOf(StoredId) : default);

    public ref EntryState State => ref Unsafe.As<byte, EntryState>(ref _bytes[_stateAt]);

    /// <summary>Now, or as of the open cut where it was read so.</summary>
    public bool Stands => Has(EntryState.Cancelled) == (_isAtCut && Has(EntryState.Flipped));

    /// <summary>It stands, and rules may see it.</summary>
    public bool IsVisible => Has(EntryState.Visible) && Stands;

    public ReadOnlySpan<byte> Other => _texts.Names.Unpack(PackedName);

    public ReadOnlySpan<byte> Currency => _texts.Currencies.Unpack(Field(AfterId));

    public ReadOnlySpan<byte> Amount => _texts.Amounts.Unpack(AfterField(AfterId));

    private ReadOnlySpan<byte> AfterTime =>
        _bytes[(_stateAt + 1 + (Has(EntryState.HasFineTime) ? sizeof(long) : CoarseTimeBytes))..];

    private ReadOnlySpan<byte> PackedName => Has(EntryState.IsPaid) ? Field(AfterTime) : AfterTime;

    private ReadOnlySpan<byte> AfterName => AfterField(AfterTime);

    private ReadOnlySpan<byte> StoredId =>
        Has(EntryState.HasPackedId) ? AfterName[..PackedUuid.PackedBytes] : Field(AfterName);

    private ReadOnlySpan<byte> AfterId =>
        Has(EntryState.HasPackedId) ? AfterName[PackedUuid.PackedBytes..] : AfterField(AfterName);

    /// <summary>Of the entry or field with which the bytes start, and of its length too.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int LengthOf(ReadOnlySpan<byte> bytes) =>
        bytes[0] < LongLength ? 1 + bytes[0] : LongLengthBytes + BinaryPrimitives.ReadUInt16LittleEndian(bytes[1..]);

    /// <summary>The mark in the <see cref="Place"/> of an entry with this id.</summary>
    public static ushort MarkOfId(ReadOnlySpan<byte> id)
    {
        Span<byte> packed = stackalloc byte[PackedUuid.PackedBytes];
        return Place.MarkOf(PackedUuid.TryPack(id, packed) ? packed : id);
    }

    /// <summary>
    /// The id as it was given, in the entry or else in a buffer of <see cref="PackedUuid.TextBytes"/>.
    /// </summary>
    public ReadOnlySpan<byte> Id(Span<byte> buffer) =>
        Has(EntryState.HasPackedId) ? PackedUuid.Unpack(StoredId, buffer) : StoredId;

    /// <summary>Whether two entries of one list and one time are of the same transfer, as far as they tell.</summary>
    public bool IsSameAs(Entry other) => Has(EntryState.IsPaid)
        ? ((State ^ other.State) & EntryState.HasPackedId) == 0 && StoredId.SequenceEqual(other.StoredId)
        : ((State ^ other.State) & ~EntryState.Flipped) == 0 && PackedName.SequenceEqual(other.PackedName);

    /// <summary>It hashes only where the times tie.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool IsBefore(Place place) =>
        Time < place.Time || (place.Tie > 0 && Time == place.Time && Place.IsBefore(place));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool IsAfter(Place place) =>
        Time > place.Time || (place.Tie < uint.MaxValue && Time == place.Time && place.IsBefore(Place));

    private static int StartOfField(ReadOnlySpan<byte> bytes) => bytes[0] < LongLength ? 1 : LongLengthBytes;

    private static ReadOnlySpan<byte> Field(ReadOnlySpan<byte> bytes) => bytes[StartOfField(bytes)..LengthOf(bytes)];

    private static ReadOnlySpan<byte> AfterField(ReadOnlySpan<byte> bytes) => bytes[LengthOf(bytes)..];

    private bool Has(EntryState state) => (State & state) != 0;
}
