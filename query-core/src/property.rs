//! The keys that read something other than an attribute.

macro_rules! properties {
    ($($variant:ident $name:literal $summary:literal)*) => {
        /// A `$` key that reads a fact about an object.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Property {
            $(#[doc = concat!("`", $name, "`: ", $summary, ".")] $variant,)*
        }

        impl Property {
            /// Every property.
            pub fn all() -> impl Iterator<Item = Self> {
                [$(Self::$variant),*].into_iter()
            }

            /// The key, with its `$`.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            /// What it reads, in one line.
            pub fn summary(self) -> &'static str {
                match self { $(Self::$variant => $summary),* }
            }
        }
    };
}

properties! {
    Name "$name" "the object's path in its file"
    Basename "$basename" "the last part of the path; empty for the root"
    Kind "$kind" "group, dataset or datatype"
    Depth "$depth" "the number of parts in the path; 0 for the root"
    File "$file" "the file's path, as it is reported"
    Shape "$shape" "the length of each axis of a dataset"
    Ndim "$ndim" "the number of axes"
    Size "$size" "the number of elements"
    Nbytes "$nbytes" "the bytes that the elements take in NumPy"
    Dtype "$dtype" "the element type, such as float32, |S5, string or compound"
    Maxshape "$maxshape" "the largest shape allowed; null for an unlimited axis"
    Chunks "$chunks" "the shape of a chunk"
    Compression "$compression" "the compressor, such as gzip, lzf, szip, blosc or zstd"
    CompressionOpts "$compression_opts" "the compressor's settings, such as gzip's level"
    Shuffle "$shuffle" "whether the shuffle filter is on"
    Fletcher32 "$fletcher32" "whether chunks have checksums"
    Scaleoffset "$scaleoffset" "the setting of the scale-offset filter"
    Fillvalue "$fillvalue" "what unwritten elements read as"
    Value "$value" "the dataset's values"
    Min "$min" "the smallest number in the dataset"
    Max "$max" "the largest number in the dataset"
    Mean "$mean" "the mean of the dataset's numbers"
    Sum "$sum" "the sum of the dataset's numbers"
    Std "$std" "the population standard deviation of the dataset's numbers"
    Dims "$dims" "the name of each axis of a dataset"
    Keys "$keys" "the names of the object's attributes, sorted"
    Attrs "$attrs" "all attributes, as one object"
    Links "$links" "a group's soft and external links: name, target, file and broken"
    Fields "$fields" "the member names of a compound dataset"
    Valid "$valid" "how many of the dataset's numbers are left for the statistics"
    Missing "$missing" "how many of the dataset's numbers are missing or NaN"
    Stored "$stored" "the bytes that the dataset's values take in the file"
    Sha256 "$sha256" "the SHA-256 of the dataset's stored elements, whatever their chunks and compression"
}

impl Property {
    /// Whether a plugin may have had this name before the property existed. Such a plugin keeps it.
    pub(crate) fn gives_way_to_plugins(self) -> bool {
        matches!(
            self,
            Self::Dims
                | Self::Keys
                | Self::Attrs
                | Self::Links
                | Self::Fields
                | Self::Valid
                | Self::Missing
                | Self::Stored
                | Self::Sha256
        )
    }

    /// The property with this key.
    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|property| property.name() == name)
    }

    /// Whether it needs the dataset's values.
    pub fn reads_data(self) -> bool {
        matches!(self, Self::Value | Self::Sha256) || self.is_statistic()
    }

    /// Whether it is one number that sums up the values, as `$mean` is.
    pub fn is_statistic(self) -> bool {
        matches!(
            self,
            Self::Min
                | Self::Max
                | Self::Mean
                | Self::Sum
                | Self::Std
                | Self::Valid
                | Self::Missing
        )
    }
}
