//! The Vulkan loader, the instance and the validation layers.

use super::adapter::version_text;
use super::{Adapter, Overrides};
use crate::base::settings::{CAPTURE, LIST_DEVICES, VALIDATE};
use crate::base::{Error, Result, lock};
use ash::{ext, khr, vk};
use std::ffi::{CStr, c_char, c_void};
use std::sync::{Arc, Mutex};

const VALIDATION_LAYER: &CStr = c"VK_LAYER_KHRONOS_validation";
/// An older validation layer takes maximal reconvergence for a mistake.
const FIRST_LAYER_TO_KNOW_RECONVERGENCE: u32 = vk::make_api_version(0, 1, 3, 280);
const INSTALL_DRIVER: &str =
    "Install your GPU's Vulkan driver, or without a GPU lavapipe (package mesa-vulkan-drivers)";

const RENDERDOC_LAYER: &CStr = c"VK_LAYER_RENDERDOC_Capture";

pub(super) fn missing_renderdoc() -> Error {
    Error::unsupported(
        "RenderDoc is not attached, so there can be no capture",
        format!(
            "Install RenderDoc (on Debian and Ubuntu the package renderdoccmd, else from \
             renderdoc.org) and give {CAPTURE}, or start localis from RenderDoc"
        ),
    )
}

type Messages = Mutex<Vec<String>>;

/// Which Vulkan layers an instance loads.
#[derive(Clone, Copy, Default)]
pub struct VulkanLayers {
    /// The validation layers, with their synchronization checks.
    pub validate: bool,
    pub renderdoc: bool,
}

pub struct Instance {
    pub entry: ash::Entry,
    pub raw: ash::Instance,
    pub has_debug_utils: bool,
    /// The Vulkan version that the validation layers know, if they are on.
    validation_version: Option<u32>,
    messenger: Option<vk::DebugUtilsMessengerEXT>,
    /// What the validation layers have said. The messenger points at it.
    messages: Arc<Messages>,
}

unsafe extern "system" fn on_message(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    messages: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: Vulkan passes valid callback data, and the user data is the instance's list, which
    // outlives the messenger.
    let (text, messages) = unsafe { ((*data).message_as_c_str(), &*messages.cast::<Messages>()) };
    let text = text.unwrap_or_default().to_string_lossy().into_owned();
    log::warn!("Vulkan validation: {text}");
    lock(messages).push(text);
    vk::FALSE
}

impl Instance {
    /// `extensions` are the instance extensions that a window needs. With no window there are none.
    pub fn new(layers: VulkanLayers, extensions: &[*const c_char]) -> Result<Arc<Self>> {
        let VulkanLayers {
            validate,
            renderdoc,
        } = layers;
        // SAFETY: this loads the system's Vulkan loader, whose entry points have the types that ash
        // gives them.
        let entry = unsafe { ash::Entry::load() }.map_err(|error| {
            Error::no_device(
                format!("no Vulkan device: the loader is missing ({error})"),
                INSTALL_DRIVER,
            )
        })?;
        // SAFETY: these queries take no handles.
        let (layers, offered) = unsafe {
            (
                entry.enumerate_instance_layer_properties()?,
                entry.enumerate_instance_extension_properties(None)?,
            )
        };
        let find_layer = |name| {
            layers
                .iter()
                .find(|layer| layer.layer_name_as_c_str() == Ok(name))
        };
        let is_for_a_window = !extensions.is_empty();
        let mut extensions = extensions.to_vec();
        let has_debug_utils = validate
            || offered
                .iter()
                .any(|offer| offer.extension_name_as_c_str() == Ok(ext::debug_utils::NAME));
        if has_debug_utils {
            extensions.push(ext::debug_utils::NAME.as_ptr());
        }
        let mut layer_names = Vec::new();
        if renderdoc {
            find_layer(RENDERDOC_LAYER).ok_or_else(missing_renderdoc)?;
            layer_names.push(RENDERDOC_LAYER.as_ptr());
        }
        let mut validation_version = None;
        if validate {
            let Some(layer) = find_layer(VALIDATION_LAYER) else {
                return Err(Error::no_device(
                    "the Vulkan validation layers are not installed",
                    format!(
                        "Install the package vulkan-validationlayers or the Vulkan SDK, or leave \
                                 out {VALIDATE}"
                    ),
                ));
            };
            validation_version = Some(layer.spec_version);
            layer_names.push(VALIDATION_LAYER.as_ptr());
            extensions.push(ext::validation_features::NAME.as_ptr());
        }

        let application = vk::ApplicationInfo::default()
            .application_name(c"localis")
            .api_version(vk::API_VERSION_1_3);
        let mut checks = vk::ValidationFeaturesEXT::default().enabled_validation_features(&[
            vk::ValidationFeatureEnableEXT::SYNCHRONIZATION_VALIDATION,
        ]);
        let mut info = vk::InstanceCreateInfo::default()
            .application_info(&application)
            .enabled_extension_names(&extensions)
            .enabled_layer_names(&layer_names);
        if validate {
            info = info.push_next(&mut checks);
        }
        // SAFETY: all that `info` points at lives until the call returns.
        let create = |info| unsafe { entry.create_instance(&info, None) };
        // The loader hides drivers such as MoltenVK from a program that does not ask for them. An
        // older loader refuses the request, and so does an older RenderDoc, even where the loader
        // offers the extension.
        let with_portability = [
            &extensions[..],
            &[khr::portability_enumeration::NAME.as_ptr()],
        ]
        .concat();
        let flags = vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR;
        let created = match create(info.flags(flags).enabled_extension_names(&with_portability)) {
            Err(vk::Result::ERROR_EXTENSION_NOT_PRESENT) => create(info),
            created => created,
        };
        let raw = created.map_err(|error| match error {
            vk::Result::ERROR_LAYER_NOT_PRESENT => Error::no_device(
                "a Vulkan layer is installed, but cannot be loaded",
                "Set VK_LOADER_DEBUG=error to see which library it lacks, or install the layer \
                 again",
            ),
            vk::Result::ERROR_EXTENSION_NOT_PRESENT if is_for_a_window => Error::no_device(
                "no Vulkan driver can draw to this kind of window",
                "Install a driver that can, or under Wayland unset WAYLAND_DISPLAY to use X11",
            ),
            _ => Error::no_device(
                format!("no Vulkan device: no driver answered ({error:?})"),
                INSTALL_DRIVER,
            ),
        })?;
        let mut instance = Self {
            entry,
            raw,
            has_debug_utils,
            validation_version,
            messenger: None,
            messages: Arc::default(),
        };
        if validate {
            instance.listen()?;
        }
        Ok(Arc::new(instance))
    }

    /// Starts to collect the validation layers' messages.
    fn listen(&mut self) -> Result<()> {
        use vk::{
            DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Kind,
        };
        // General messages are the loader's, about other drivers and layers on the machine.
        let info = vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(Severity::WARNING | Severity::ERROR)
            .message_type(Kind::VALIDATION | Kind::PERFORMANCE)
            .pfn_user_callback(Some(on_message))
            .user_data(Arc::as_ptr(&self.messages).cast_mut().cast());
        let debug = ext::debug_utils::Instance::new(&self.entry, &self.raw);
        // SAFETY: the extension is enabled, and `drop` destroys the messenger before the list that
        // it points at.
        self.messenger = Some(unsafe { debug.create_debug_utils_messenger(&info, None) }?);
        Ok(())
    }

    pub fn validates(&self) -> bool {
        self.validation_version.is_some()
    }

    /// The version of the validation layers, if they are on.
    pub fn validation_version(&self) -> Option<String> {
        self.validation_version.map(version_text)
    }

    /// Fails if the validation layers have ever said anything.
    pub fn check(&self) -> Result<()> {
        let messages = lock(&self.messages);
        let Some(first) = messages.first() else {
            return Ok(());
        };
        let cause = format!(
            "the validation layers gave {} messages, the first: {first}",
            messages.len()
        );
        Err(Error::validation(
            cause,
            format!("Please report this, with the command and the output of {LIST_DEVICES}"),
        ))
    }

    pub fn adapters(&self, overrides: Overrides) -> Result<Vec<Adapter>> {
        // SAFETY: the instance is alive.
        let devices = unsafe { self.raw.enumerate_physical_devices() }.unwrap_or_default();
        if devices.is_empty() {
            return Err(Error::no_device(
                "no Vulkan device was found",
                INSTALL_DRIVER,
            ));
        }
        let may_reconverge = self
            .validation_version
            .is_none_or(|version| version >= FIRST_LAYER_TO_KNOW_RECONVERGENCE);
        let mut adapters = Vec::new();
        for device in devices {
            let mut adapter = Adapter::describe(&self.raw, device, overrides);
            adapter.reconverges &= may_reconverge;
            adapters.push(adapter);
        }
        Ok(adapters)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: every child holds an `Arc` of this instance, so none is left.
        unsafe {
            if let Some(messenger) = self.messenger {
                ext::debug_utils::Instance::new(&self.entry, &self.raw)
                    .destroy_debug_utils_messenger(messenger, None);
            }
            self.raw.destroy_instance(None);
        }
    }
}
